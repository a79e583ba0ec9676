"""PM2.5 removal by the `canopy` model, on a grid."""
