# PM2.5 removal by Sweden's forests, by the published roughness model with hourly weather and wash-off by rain.
# For factors to use in an LCA, start from landfactor init SE, which takes the canopy model.
version: 1
name: sweden-recommended
region: SE
grid: {resolution: 1 km}
period: [2018-01-01, 2022-12-31]
catalog: era5
inputs:
  wind_u: era5-wind-u
  wind_v: era5-wind-v
  temperature: era5-temperature
  solar_radiation: era5-solar
  cloud_cover: era5-cloud
  precipitation: era5-precipitation
  pm25: ghap-daily
  lai: modis-lai
  canopy_height: eth-canopy-height
  ecozone: fao-gez
  land_use: jrc-forest-types
indicators:
  pm25_removal:
    removal: washoff
    wind: blending
