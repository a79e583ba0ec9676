<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-20" classificationMax="20">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-20" maximumValue="20">
          <item value="-20" color="#053061" alpha="255" label="−200 or less GJ/ha/yr (illustrative), better" />
          <item value="-15" color="#2166ac" alpha="255" label="−200 to −150 GJ/ha/yr (illustrative)" />
          <item value="-10" color="#4393c3" alpha="255" label="−150 to −100 GJ/ha/yr (illustrative)" />
          <item value="-5" color="#92c5de" alpha="255" label="−100 to −50 GJ/ha/yr (illustrative)" />
          <item value="-2.54190845e-05" color="#d1e5f0" alpha="255" label="−50 to 0 GJ/ha/yr (illustrative)" />
          <item value="2.54190845e-05" color="#fbf5c8" alpha="255" label="0 GJ/ha/yr (illustrative), as the reference" />
          <item value="5" color="#fddbc7" alpha="255" label="0 to 50 GJ/ha/yr (illustrative)" />
          <item value="10" color="#f4a582" alpha="255" label="50 to 100 GJ/ha/yr (illustrative)" />
          <item value="15" color="#d6604d" alpha="255" label="100 to 150 GJ/ha/yr (illustrative)" />
          <item value="20" color="#b2182b" alpha="255" label="150 to 200 GJ/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 200 GJ/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
