<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-160" classificationMax="160">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-160" maximumValue="160">
          <item value="-160" color="#053061" alpha="255" label="−160 or less pt/m2/yr (illustrative), better" />
          <item value="-120" color="#2166ac" alpha="255" label="−160 to −120 pt/m2/yr (illustrative)" />
          <item value="-80" color="#4393c3" alpha="255" label="−120 to −80 pt/m2/yr (illustrative)" />
          <item value="-40" color="#92c5de" alpha="255" label="−80 to −40 pt/m2/yr (illustrative)" />
          <item value="-1e-30" color="#d1e5f0" alpha="255" label="−40 to 0 pt/m2/yr (illustrative)" />
          <item value="1e-30" color="#fbf5c8" alpha="255" label="0 pt/m2/yr (illustrative), as the reference" />
          <item value="40" color="#fddbc7" alpha="255" label="0 to 40 pt/m2/yr (illustrative)" />
          <item value="80" color="#f4a582" alpha="255" label="40 to 80 pt/m2/yr (illustrative)" />
          <item value="120" color="#d6604d" alpha="255" label="80 to 120 pt/m2/yr (illustrative)" />
          <item value="160" color="#b2182b" alpha="255" label="120 to 160 pt/m2/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 160 pt/m2/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
