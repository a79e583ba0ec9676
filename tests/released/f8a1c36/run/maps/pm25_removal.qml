<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-0.0016" classificationMax="0.0016">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.0016" maximumValue="0.0016">
          <item value="-0.0016" color="#053061" alpha="255" label="−16 or less kg/ha/yr (illustrative), better" />
          <item value="-0.0012" color="#2166ac" alpha="255" label="−16 to −12 kg/ha/yr (illustrative)" />
          <item value="-0.0008" color="#4393c3" alpha="255" label="−12 to −8 kg/ha/yr (illustrative)" />
          <item value="-0.0004" color="#92c5de" alpha="255" label="−8 to −4 kg/ha/yr (illustrative)" />
          <item value="-2.03533331e-09" color="#d1e5f0" alpha="255" label="−4 to 0 kg/ha/yr (illustrative)" />
          <item value="2.03533331e-09" color="#fbf5c8" alpha="255" label="0 kg/ha/yr (illustrative), as the reference" />
          <item value="0.0004" color="#fddbc7" alpha="255" label="0 to 4 kg/ha/yr (illustrative)" />
          <item value="0.0008" color="#f4a582" alpha="255" label="4 to 8 kg/ha/yr (illustrative)" />
          <item value="0.0012" color="#d6604d" alpha="255" label="8 to 12 kg/ha/yr (illustrative)" />
          <item value="0.0016" color="#b2182b" alpha="255" label="12 to 16 kg/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 16 kg/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
