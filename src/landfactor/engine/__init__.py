"""From a checked job to factors, tile by tile. Nothing here knows an indicator by name."""
