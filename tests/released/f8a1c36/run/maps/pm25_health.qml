<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-1e-06" classificationMax="1e-06">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-1e-06" maximumValue="1e-06">
          <item value="-1e-06" color="#053061" alpha="255" label="−0.01 or less DALY/ha/yr (illustrative), better" />
          <item value="-7.5e-07" color="#2166ac" alpha="255" label="−0.01 to −0.0075 DALY/ha/yr (illustrative)" />
          <item value="-5e-07" color="#4393c3" alpha="255" label="−0.0075 to −0.005 DALY/ha/yr (illustrative)" />
          <item value="-2.5e-07" color="#92c5de" alpha="255" label="−0.005 to −0.0025 DALY/ha/yr (illustrative)" />
          <item value="-1.28022464e-12" color="#d1e5f0" alpha="255" label="−0.0025 to 0 DALY/ha/yr (illustrative)" />
          <item value="1.28022464e-12" color="#fbf5c8" alpha="255" label="0 DALY/ha/yr (illustrative), as the reference" />
          <item value="2.5e-07" color="#fddbc7" alpha="255" label="0 to 0.0025 DALY/ha/yr (illustrative)" />
          <item value="5e-07" color="#f4a582" alpha="255" label="0.0025 to 0.005 DALY/ha/yr (illustrative)" />
          <item value="7.5e-07" color="#d6604d" alpha="255" label="0.005 to 0.0075 DALY/ha/yr (illustrative)" />
          <item value="1e-06" color="#b2182b" alpha="255" label="0.0075 to 0.01 DALY/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 0.01 DALY/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
