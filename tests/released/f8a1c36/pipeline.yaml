# Every indicator, on generated inputs. The folder run/ is what the release wrote from this file.
name: released
region: [LU, BE]
grid: {resolution: 0.5}
period: [2019-06-01, 2019-06-02]
flows: ["forest, used", "forest, primary", "arable, non-irrigated", "pasture/meadow", "urban", "unspecified, used"]
regeneration:
  - {land_class: forest, years: 80}
  - {land_class: arable, location: LU, years: 30}
inputs:
  wind_speed: {value: 4, units: m s-1, generated: true}
  temperature: {value: 15, units: degC}
  pm25: {value: 10, units: ug m-3}
  lai: {value: 3, units: m2 m-2}
  canopy_height: {path: generated.nc, variable: height, generated: true}
  ecozone: {value: 31}
  climate_zone: {value: cool temperate moist}
  soc_reference: {path: generated.nc, variable: soc, generated: true}
  npp_potential: {path: generated.nc, variable: npp, generated: true}
  wood_harvest: {value: 5, units: m3/ha/yr}
  annual_precipitation: {path: generated.nc, variable: rain, generated: true}
  evapotranspiration: {value: 500, units: mm/yr}
  slope: {value: 3, units: degree}
  clay: {value: 0.2, units: "1"}
  silt: {value: 0.4, units: "1"}
  sand: {value: 0.4, units: "1"}
  organic_carbon: {value: 0.02, units: "1"}
  ph: {value: 6, units: "1"}
  land_use:
    path: generated.nc
    variable: use
    generated: true
    classes: {1: "forest, natural", 2: "forest, used", 3: arable, 4: pasture/meadow, 5: urban}
indicators:
  pm25_removal: {model: canopy}
  pm25_health: {}
  pm25_cost: {price: 150}
  soc: {}
  hanpp: {}
  land_exergy: {}
  erosion: {}
  mechanical_filtration: {}
  physicochemical_filtration: {}
  groundwater_regeneration: {}
  biotic_production: {}
  soil_quality_index: {}
