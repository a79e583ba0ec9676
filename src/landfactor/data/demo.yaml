# Real boundaries and land cover; every other input is generated. The results are illustrative.
version: 2
name: Sweden demo
region: SE
grid: {resolution: 0.05}
period: [2019-01-01, 2019-12-31]
inputs:
  wind_speed: {path: generated-weather.nc, variable: wind, generated: true}
  temperature: {path: generated-weather.nc, variable: temperature, generated: true}
  pm25: {path: generated-pm25.nc, generated: true}
  lai: {path: generated-lai.nc, convention: climatology, generated: true}
  canopy_height: {path: generated-maps.nc, variable: canopy_height, generated: true}
  ecozone: {path: generated-maps.nc, variable: ecozone, generated: true}
  climate_zone: {path: generated-maps.nc, variable: climate_zone, classes: ipcc-lewis, generated: true}
  soc_reference: {path: generated-maps.nc, variable: soc, generated: true}
  npp_potential: {path: generated-maps.nc, variable: npp_potential, generated: true}
  hanpp: {path: generated-maps.nc, variable: hanpp, generated: true}
  leaf_type: {path: modis_land_cover_2019_sweden.tif, classes: igbp}
  land_use:
    path: modis_land_cover_2019_sweden.tif
    licence: Apache-2.0
    citation: MODIS MCD12C1 v006, 2019 (Friedl and Sulla-Menashe, NASA LP DAAC)
    # MODIS does not show management: closed, unmixed forest stands in for the natural kind.
    classes:
      1: forest, natural
      2: forest, natural
      3: forest, natural
      4: forest, natural
      5: forest, used
      6: shrub land
      7: shrub land
      8: forest, used
      9: forest, used
      10: grassland
      11: wetlands
      12: arable
      13: urban
      14: agriculture, mosaic
      15: snow and ice
      16: bare area
      other: null
indicators:
  pm25_removal: {}
  soc: {}
  hanpp: {}
