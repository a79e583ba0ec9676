<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="-8" classificationMax="8">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0" minimumValue="-8" maximumValue="8">
          <item value="-8" color="#053061" alpha="255" label="−80 or less t C/ha (illustrative), better" />
          <item value="-6" color="#2166ac" alpha="255" label="−80 to −60 t C/ha (illustrative)" />
          <item value="-4" color="#4393c3" alpha="255" label="−60 to −40 t C/ha (illustrative)" />
          <item value="-2" color="#92c5de" alpha="255" label="−40 to −20 t C/ha (illustrative)" />
          <item value="-8.28006649e-06" color="#d1e5f0" alpha="255" label="−20 to 0 t C/ha (illustrative)" />
          <item value="8.28006649e-06" color="#fbf5c8" alpha="255" label="0 t C/ha (illustrative), as the reference" />
          <item value="2" color="#fddbc7" alpha="255" label="0 to 20 t C/ha (illustrative)" />
          <item value="4" color="#f4a582" alpha="255" label="20 to 40 t C/ha (illustrative)" />
          <item value="6" color="#d6604d" alpha="255" label="40 to 60 t C/ha (illustrative)" />
          <item value="8" color="#b2182b" alpha="255" label="60 to 80 t C/ha (illustrative)" />
          <item value="inf" color="#67001f" alpha="255" label="over 80 t C/ha (illustrative), worse" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
