<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-0.2" classificationMax="0.2">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.2" maximumValue="0.2">
          <item value="-0.2" color="#053061" alpha="255" label="−2,000 or less EUR/ha/yr (illustrative), better" />
          <item value="-0.15" color="#2166ac" alpha="255" label="−2,000 to −1,500 EUR/ha/yr (illustrative)" />
          <item value="-0.1" color="#4393c3" alpha="255" label="−1,500 to −1,000 EUR/ha/yr (illustrative)" />
          <item value="-0.05" color="#92c5de" alpha="255" label="−1,000 to −500 EUR/ha/yr (illustrative)" />
          <item value="-3.05299997e-07" color="#d1e5f0" alpha="255" label="−500 to 0 EUR/ha/yr (illustrative)" />
          <item value="3.05299997e-07" color="#fbf5c8" alpha="255" label="0 EUR/ha/yr (illustrative), as the reference" />
          <item value="0.05" color="#fddbc7" alpha="255" label="0 to 500 EUR/ha/yr (illustrative)" />
          <item value="0.1" color="#f4a582" alpha="255" label="500 to 1,000 EUR/ha/yr (illustrative)" />
          <item value="0.15" color="#d6604d" alpha="255" label="1,000 to 1,500 EUR/ha/yr (illustrative)" />
          <item value="0.2" color="#b2182b" alpha="255" label="1,500 to 2,000 EUR/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 2,000 EUR/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
