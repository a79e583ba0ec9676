<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-6e-05" classificationMax="6e-05">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-6e-05" maximumValue="6e-05">
          <item value="-6e-05" color="#053061" alpha="255" label="−0.6 or less kg/ha/yr (illustrative), better" />
          <item value="-4.5e-05" color="#2166ac" alpha="255" label="−0.6 to −0.45 kg/ha/yr (illustrative)" />
          <item value="-3e-05" color="#4393c3" alpha="255" label="−0.45 to −0.3 kg/ha/yr (illustrative)" />
          <item value="-1.5e-05" color="#92c5de" alpha="255" label="−0.3 to −0.15 kg/ha/yr (illustrative)" />
          <item value="-3.23609478e-10" color="#d1e5f0" alpha="255" label="−0.15 to 0 kg/ha/yr (illustrative)" />
          <item value="3.23609478e-10" color="#fbf5c8" alpha="255" label="0 kg/ha/yr (illustrative), as the reference" />
          <item value="1.5e-05" color="#fddbc7" alpha="255" label="0 to 0.15 kg/ha/yr (illustrative)" />
          <item value="3e-05" color="#f4a582" alpha="255" label="0.15 to 0.3 kg/ha/yr (illustrative)" />
          <item value="4.5e-05" color="#d6604d" alpha="255" label="0.3 to 0.45 kg/ha/yr (illustrative)" />
          <item value="6e-05" color="#b2182b" alpha="255" label="0.45 to 0.6 kg/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 0.6 kg/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
