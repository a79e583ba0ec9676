"""Files as one raster: their pieces, the mosaic of those, and reading its cells."""
