"""How the names of files end, by kind."""

ZIPPED_VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml", ".gpx", ".tab")
VECTOR_SUFFIXES = (*ZIPPED_VECTOR_SUFFIXES, ".json", ".geojsonl", ".topojson", ".gdb", ".kmz", ".geoparquet")
# Files that GDAL reads beside a raster: its no-data code, mask, CRS, place, layout and overviews
SIDE_SUFFIXES = (
    *(".aux.xml", ".aux", ".msk", ".prj", ".ovr", ".rrd", ".hdr", ".stx", ".rdc", ".sgrd", ".gri", ".ige"),
    *(".wld", ".tfw", ".tifw", ".tiffw", ".blw", ".bilw", ".j2w"),
)
