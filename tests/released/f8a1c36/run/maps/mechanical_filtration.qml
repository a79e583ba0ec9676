<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-40" classificationMax="40">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-40" maximumValue="40">
          <item value="-40" color="#053061" alpha="255" label="−40 or less m3/m2/yr (illustrative), better" />
          <item value="-30" color="#2166ac" alpha="255" label="−40 to −30 m3/m2/yr (illustrative)" />
          <item value="-20" color="#4393c3" alpha="255" label="−30 to −20 m3/m2/yr (illustrative)" />
          <item value="-10" color="#92c5de" alpha="255" label="−20 to −10 m3/m2/yr (illustrative)" />
          <item value="-9.125e-05" color="#d1e5f0" alpha="255" label="−10 to 0 m3/m2/yr (illustrative)" />
          <item value="9.125e-05" color="#fbf5c8" alpha="255" label="0 m3/m2/yr (illustrative), as the reference" />
          <item value="10" color="#fddbc7" alpha="255" label="0 to 10 m3/m2/yr (illustrative)" />
          <item value="20" color="#f4a582" alpha="255" label="10 to 20 m3/m2/yr (illustrative)" />
          <item value="30" color="#d6604d" alpha="255" label="20 to 30 m3/m2/yr (illustrative)" />
          <item value="40" color="#b2182b" alpha="255" label="30 to 40 m3/m2/yr (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 40 m3/m2/yr (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
