<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-0.4" classificationMax="0.4">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-0.4" maximumValue="0.4">
          <item value="-0.4" color="#053061" alpha="255" label="−4 or less t/ha/yr (illustrative), better" />
          <item value="-0.3" color="#2166ac" alpha="255" label="−4 to −3 t/ha/yr (illustrative)" />
          <item value="-0.2" color="#4393c3" alpha="255" label="−3 to −2 t/ha/yr (illustrative)" />
          <item value="-0.1" color="#92c5de" alpha="255" label="−2 to −1 t/ha/yr (illustrative)" />
          <item value="-8.54969397e-09" color="#d1e5f0" alpha="255" label="−1 to 0 t/ha/yr (illustrative)" />
          <item value="8.54969397e-09" color="#fbf5c8" alpha="255" label="0 t/ha/yr (illustrative), as the reference" />
          <item value="0.1" color="#fddbc7" alpha="255" label="0 to 1 t/ha/yr (illustrative)" />
          <item value="0.2" color="#f4a582" alpha="255" label="1 to 2 t/ha/yr (illustrative)" />
          <item value="0.3" color="#d6604d" alpha="255" label="2 to 3 t/ha/yr (illustrative)" />
          <item value="0.4" color="#b2182b" alpha="255" label="3 to 4 t/ha/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 4 t/ha/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
