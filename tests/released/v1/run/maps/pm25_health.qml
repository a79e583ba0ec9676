<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-4e-08" classificationMax="4e-08">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-4e-08" maximumValue="4e-08">
          <item value="-4e-08" color="#053061" alpha="255" label="−0.0004 or less DALY/ha/yr (illustrative), better" />
          <item value="-3e-08" color="#2166ac" alpha="255" label="−0.0004 to −0.0003 DALY/ha/yr (illustrative)" />
          <item value="-2e-08" color="#4393c3" alpha="255" label="−0.0003 to −0.0002 DALY/ha/yr (illustrative)" />
          <item value="-1e-08" color="#92c5de" alpha="255" label="−0.0002 to −0.0001 DALY/ha/yr (illustrative)" />
          <item value="-2.03550357e-13" color="#d1e5f0" alpha="255" label="−0.0001 to 0 DALY/ha/yr (illustrative)" />
          <item value="2.03550357e-13" color="#fbf5c8" alpha="255" label="0 DALY/ha/yr (illustrative), as the reference" />
          <item value="1e-08" color="#fddbc7" alpha="255" label="0 to 0.0001 DALY/ha/yr (illustrative)" />
          <item value="2e-08" color="#f4a582" alpha="255" label="0.0001 to 0.0002 DALY/ha/yr (illustrative)" />
          <item value="3e-08" color="#d6604d" alpha="255" label="0.0002 to 0.0003 DALY/ha/yr (illustrative)" />
          <item value="4e-08" color="#b2182b" alpha="255" label="0.0003 to 0.0004 DALY/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 0.0004 DALY/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
