# A spruce-like stand. The yield table and the weather are GENERATED from simple curves, and the other
# figures are made up. Put your own in their place, then remove "generated".
version: 1
name: Example stand with generated data
generated: true
location: SE
# background: path/to/a/run        # a finished run with soc or hanpp, such as that of `landfactor demo`

site:                              # leave one out to use the background run's mean
  npp_potential: {value: 550, units: g C/m2/yr}
  soc_reference: {value: 85, units: t C/ha}

scenarios:
  generated clear-cut:
    table: generated-yield.csv     # its rows with this scenario's name
    system: clear-cut
    land_use: forest, intensive
    wood_density: 420              # kg of dry mass per m3
  generated crown harvest:
    table: {path: generated-yield.csv, scenario: generated clear-cut}
    system: clear-cut
    land_use: forest, intensive
    wood_density: 420
    crown_removed: 0.8             # share of the felled crowns that is taken for energy
  generated continuous cover:
    table: generated-yield.csv
    system: continuous-cover
    land_use: forest, extensive
    wood_density: 420
    rotation: 100                  # age of the trees at harvest

carbon:
  allocation: economic             # or mass

building:
  wood_m3: 40
  floor_area_m2: 200
  study_period: 50
  construction_kg_co2e: 26000
  replacements_kg_co2e: {25: 9000}
  end_of_life_kg_co2e: 7000

services:
  discount_rate: 0                 # 0.02 is 2% a year
  factors:
    wood: {euro: 40}

air:
  model: canopy
  leaf_type: needle
  weather: generated-weather.csv
  concentration: {0: 1, 30: 0.7}   # year: multiplier of the weather table's PM2.5
