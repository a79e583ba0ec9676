# Soil organic carbon for every country, from data that need no account.
version: 1
name: world-soc
region: world
grid: {resolution: 5 arcmin}
catalog: soc
inputs:
  soc_reference: soc-without-land-use
  climate_zone: ipcc-climate-zones
  land_use: modis-land-cover
indicators:
  soc: {}
