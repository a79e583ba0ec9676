<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-60" classificationMax="60">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-60" maximumValue="60">
          <item value="-60" color="#053061" alpha="255" label="−60 or less mol/m2 (illustrative), better" />
          <item value="-45" color="#2166ac" alpha="255" label="−60 to −45 mol/m2 (illustrative)" />
          <item value="-30" color="#4393c3" alpha="255" label="−45 to −30 mol/m2 (illustrative)" />
          <item value="-15" color="#92c5de" alpha="255" label="−30 to −15 mol/m2 (illustrative)" />
          <item value="-0.000172099197" color="#d1e5f0" alpha="255" label="−15 to 0 mol/m2 (illustrative)" />
          <item value="0.000172099197" color="#fbf5c8" alpha="255" label="0 mol/m2 (illustrative), as the reference" />
          <item value="15" color="#fddbc7" alpha="255" label="0 to 15 mol/m2 (illustrative)" />
          <item value="30" color="#f4a582" alpha="255" label="15 to 30 mol/m2 (illustrative)" />
          <item value="45" color="#d6604d" alpha="255" label="30 to 45 mol/m2 (illustrative)" />
          <item value="60" color="#b2182b" alpha="255" label="45 to 60 mol/m2 (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 60 mol/m2 (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
