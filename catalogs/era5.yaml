# PM2.5 removal with all weather from ERA5 at 0.25 degrees: a sixth of ERA5-Land's cells, with cloud on the same
# grid and values along coasts. The weather needs a key for the Climate Data Store. The addresses are untried.
version: 1

era5-wind-u:
  <<: &era5
    convention: era5
    licence: CC-BY-4.0
    citation: >-
      Hersbach et al. 2023, ERA5 hourly data on single levels, Copernicus Climate Change Service,
      https://doi.org/10.24381/cds.adbb2d47
  download: {cds: reanalysis-era5-single-levels, variable: 10m_u_component_of_wind}
  variable: u10
  units: m s-1

era5-wind-v:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: 10m_v_component_of_wind}
  variable: v10
  units: m s-1

era5-temperature:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: 2m_temperature}
  variable: t2m
  units: K

era5-dewpoint:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: 2m_dewpoint_temperature}
  variable: d2m
  units: K

era5-solar:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: surface_solar_radiation_downwards}
  variable: ssrd
  units: J m-2

era5-precipitation:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: total_precipitation}
  variable: tp
  units: m

era5-cloud:
  <<: *era5
  download: {cds: reanalysis-era5-single-levels, variable: total_cloud_cover}
  variable: tcc
  units: "1"

ghap-daily:  # 1 km; each file is a month of the whole globe
  url: "https://zenodo.org/records/{record}/files/GHAP_PM2.5_D1K_{year}{month}_V1.zip"
  download:
    records: {2017: 10801181, 2018: 10795801, 2019: 10799037, 2020: 10800555, 2021: 10799203, 2022: 10795662}
    size_mb: 3000
  convention: ghap
  units: ug m-3
  expect: {input: pm25}
  licence: CC-BY-4.0 (unverified)
  citation: Wei et al. 2023, Nature Communications 14, 8349, https://doi.org/10.1038/s41467-023-43862-3

ghap-monthly:  # far smaller, but it can't tell which days were polluted
  url: "https://zenodo.org/records/{record}/files/GHAP_PM2.5_M1K_{year}{month}_V1.nc"
  download:
    records: {2018: 10800980, 2019: 10800980, 2020: 10800980, 2021: 10800980, 2022: 10800980}
    size_mb: 80
  convention: ghap
  units: ug m-3
  expect: {input: pm25}
  licence: CC-BY-4.0 (unverified)
  citation: Wei et al. 2023, Nature Communications 14, 8349, https://doi.org/10.1038/s41467-023-43862-3

modis-lai:  # 500 m, every 8 days
  download:
    manual: >-  # the folder in users' caches is named after this text
      With a free NASA Earthdata account, make an area request at https://appeears.earthdatacloud.nasa.gov for
      the product MOD15A2H.061, layer Lai_500m, {period}, over {area}, as GeoTIFF in the geographic projection.
      Download all of its files.
    files: "*Lai_500m*.tif"
  convention: modis-lai
  units: m2 m-2
  licence: NASA open data (unverified)
  citation: Myneni, Knyazikhin and Park 2021, MOD15A2H v061, NASA LP DAAC, https://doi.org/10.5067/MODIS/MOD15A2H.061

eth-canopy-height:  # 10 m, 2020; there are no tiles over the sea
  url:
    - "https://libdrive.ethz.ch/index.php/s/cO8or7iOe5dT2Rt/download?path=%2F3deg_cogs&files=ETH_GlobalCanopyHeight_10m_2020_{tile}_Map.tif"
    - "https://libdrive.ethz.ch/public.php/dav/files/cO8or7iOe5dT2Rt/3deg_cogs/ETH_GlobalCanopyHeight_10m_2020_{tile}_Map.tif"
  download: {tile: 3, size_mb: 300}
  convention: eth-canopy
  units: m
  expect: {input: canopy_height}
  licence: CC-BY-4.0 (unverified)
  citation: Lang, Jetz, Schindler and Wegner 2023, Nature Ecology & Evolution, https://doi.org/10.1038/s41559-023-02206-6

fao-gez:
  url: https://storage.googleapis.com/fao-maps-catalog-data/uuid/2fb209d0-fd34-4e5e-a3d8-a13c241eb61b/resources/gez2010.zip
  download: {size_mb: 62}
  variable: gez_code
  classes: gez
  nodata: 90  # water, which is no reference for the land on its shores
  fill: 50  # km; its coasts are coarse, and it leaves islands out
  expect: {input: ecozone}
  licence: FAO's terms of use (unverified)
  citation: "FAO, Global ecological zones for FAO forest reporting: 2010 update"

jrc-forest-types:  # 10 m, 2020; one file of 79 GB, of which a region's blocks are read. Its overviews blend classes.
  url: https://data.source.coop/epoch/jrc-global-forest-types-2020/v1/JRC_GFT2020_V1_cog.tif
  download: {by_range: true, block_degrees: [0.25, 0.25], size_mb: 0.35}
  classes: jrc-forest-types
  expect: {input: land_use}
  licence: European Commission reuse notice (unverified)
  citation: Global map of forest types 2020, European Commission JRC; Bourgoin et al. 2026, report JRC146622
