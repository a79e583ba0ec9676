# cache.txt lists where the release keeps this pipeline's downloads.
region: LU
grid: {resolution: 0.1}
period: ['2022-01-01', '2022-01-02']
catalog: catalogs/era5.yaml
indicators: [pm25_removal]
inputs:
  wind_u: era5-wind-u
  wind_v: era5-wind-v
  temperature: era5-temperature
  solar_radiation: era5-solar
  cloud_cover: era5-cloud
  precipitation: era5-precipitation
  pm25: ghap-daily
  lai: {value: 3, units: '1'}
  canopy_height: eth-canopy-height
  ecozone: fao-gez
  land_use: {value: forest}
