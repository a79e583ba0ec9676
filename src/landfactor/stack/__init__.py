"""The xarray face of the engine: a lazy stack of inputs, lazy factor maps, and their table."""
