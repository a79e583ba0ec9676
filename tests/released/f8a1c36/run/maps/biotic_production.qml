<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-1.2" classificationMax="1.2">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-1.2" maximumValue="1.2">
          <item value="-1.2" color="#053061" alpha="255" label="−12 or less t/ha/yr (illustrative), better" />
          <item value="-0.9" color="#2166ac" alpha="255" label="−12 to −9 t/ha/yr (illustrative)" />
          <item value="-0.6" color="#4393c3" alpha="255" label="−9 to −6 t/ha/yr (illustrative)" />
          <item value="-0.3" color="#92c5de" alpha="255" label="−6 to −3 t/ha/yr (illustrative)" />
          <item value="-1.39999998e-06" color="#d1e5f0" alpha="255" label="−3 to 0 t/ha/yr (illustrative)" />
          <item value="1.39999998e-06" color="#fbf5c8" alpha="255" label="0 t/ha/yr (illustrative), as the reference" />
          <item value="0.3" color="#fddbc7" alpha="255" label="0 to 3 t/ha/yr (illustrative)" />
          <item value="0.6" color="#f4a582" alpha="255" label="3 to 6 t/ha/yr (illustrative)" />
          <item value="0.9" color="#d6604d" alpha="255" label="6 to 9 t/ha/yr (illustrative)" />
          <item value="1.2" color="#b2182b" alpha="255" label="9 to 12 t/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 12 t/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
