# The set-up of Ding and Schaubroeck 2025 (CALIMERO D3.2), as far as it can be followed.
# For factors to use in an LCA, take sweden-recommended.
version: 1
name: sweden-publication
region: SE
grid: {resolution: 1 km}
period: [2018-01-01, 2022-12-31]
catalog: publication
inputs:
  wind_u: era5-land-wind-u
  wind_v: era5-land-wind-v
  temperature: era5-land-temperature
  solar_radiation: era5-land-net-solar
  cloud_cover: ncep-cloud
  pm25: ghap-daily
  lai: modis-lai
  canopy_height: eth-canopy-height
  ecozone: fao-gez
  land_use: jrc-forest-types
indicators:
  pm25_removal:
    hours: [0, 6, 12, 18]
    # Nothing washes the leaves, so the figure is the load left on them at the period's end, not a yearly rate.
    removal: retention
    # D3.2 takes the 10 m wind as if it were measured over the forest, which is `local`. But a 20 m canopy has a
    # displacement height of 15 m, so ln((z - d) / z0) is undefined and tall forest would get no value.
    # `blending` first raises the wind to 60 m.
    wind: blending
    # The reference is computed from Sweden's natural forest. For D3.2's Table 3, which implies canopies of only
    # 1.5 to 4 m, use this line:
    # reference: {31: {z0: .154, d: .948}, 32: {z0: .274, d: 1.388}, 41: {z0: .310, d: 1.729}, 43: {z0: .167, d: 1.083}}
