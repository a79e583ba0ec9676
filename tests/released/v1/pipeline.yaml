# Generated constants only. The folder run/ is what the release wrote from this file.
name: released
region: [LU, BE]
grid: {resolution: 0.5}
period: [2019-06-01, 2019-06-02]
flows: ["forest, used", "arable, non-irrigated, intensive", "urban, continuously built"]
weighting: occurs
transformation: reversible
limits: {pixels: 1e6, pixel_steps: 1e9, source_cells: 1e9}
chunks: {tile: 64, steps: 24}
inputs:
  wind_speed: {value: 4, units: m s-1, height: 10, generated: true}
  temperature: {value: 15, units: degC}
  solar_radiation: {value: 200, units: W m-2}
  cloud_cover: {value: 50, units: percent}
  precipitation: {value: 0, units: mm h-1}
  pm25: {value: 10, units: ug m-3}
  lai: {value: 3, units: m2 m-2}
  canopy_height: {value: 20, units: m}
  ecozone: {value: 31}
  climate_zone: {value: cool temperate moist}
  soc_reference: {value: 80, units: t C/ha}
  land_use:
    shares:
      forest, natural: {value: 0.2, units: "1"}
      forest, intensive: {value: 0.3, units: "1"}
      arable, non-irrigated, intensive: {value: 0.5, units: "1"}
indicators:
  pm25_removal: {}
  pm25_health: {}
  soc: {}
