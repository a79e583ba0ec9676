"""The one reader for tables that people make, with their dates and numbers."""
