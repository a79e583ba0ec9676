<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-0.24" classificationMax="0.24">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.24" maximumValue="0.24">
          <item value="-0.24" color="#053061" alpha="255" label="−240 or less mm/yr (illustrative), better" />
          <item value="-0.18" color="#2166ac" alpha="255" label="−240 to −180 mm/yr (illustrative)" />
          <item value="-0.12" color="#4393c3" alpha="255" label="−180 to −120 mm/yr (illustrative)" />
          <item value="-0.06" color="#92c5de" alpha="255" label="−120 to −60 mm/yr (illustrative)" />
          <item value="-3.37707102e-07" color="#d1e5f0" alpha="255" label="−60 to 0 mm/yr (illustrative)" />
          <item value="3.37707102e-07" color="#fbf5c8" alpha="255" label="0 mm/yr (illustrative), as the reference" />
          <item value="0.06" color="#fddbc7" alpha="255" label="0 to 60 mm/yr (illustrative)" />
          <item value="0.12" color="#f4a582" alpha="255" label="60 to 120 mm/yr (illustrative)" />
          <item value="0.18" color="#d6604d" alpha="255" label="120 to 180 mm/yr (illustrative)" />
          <item value="0.24" color="#b2182b" alpha="255" label="180 to 240 mm/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 240 mm/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
