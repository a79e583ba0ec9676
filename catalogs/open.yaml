# Every input from a source that needs no account. The addresses are untried; landfactor doctor probes them.
version: 1

# Hourly weather, in chunks of eight years. The units are the store's own.
power-wind:  # at 50 m it is near the blending height, and feels little of the weather model's own forest
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [3.125, 2.5], size_mb: 3}
  variable: WS50M
  convention: nasa-power
  height: 50
  expect: {input: wind_speed, cell: 0.625, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from MERRA-2

power-wind-10m:
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [3.125, 2.5], size_mb: 3}
  variable: WS10M
  convention: nasa-power
  expect: {input: wind_speed, cell: 0.625, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from MERRA-2

power-temperature:
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [3.125, 2.5], size_mb: 3}
  variable: T2M
  convention: nasa-power
  expect: {input: temperature, cell: 0.625, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from MERRA-2

power-dewpoint:
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [3.125, 2.5], size_mb: 3}
  variable: T2MDEW
  convention: nasa-power
  expect: {input: dewpoint, cell: 0.625, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from MERRA-2

power-precipitation:  # POWER's hourly rain has been served in mm/day too
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/merra2/temporal/power_merra2_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [3.125, 2.5], size_mb: 3}
  variable: PRECTOTCORR
  convention: nasa-power
  expect: {input: precipitation, cell: 0.625, units: mm/hour, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from MERRA-2

power-solar:
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/syn1deg/temporal/power_syn1deg_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/syn1deg/temporal/power_syn1deg_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [5, 5], size_mb: 3}
  variable: ALLSKY_SFC_SW_DWN
  convention: nasa-power
  expect: {input: solar_radiation, cell: 1, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from CERES SYN1deg

power-cloud:
  url:
    - https://nasa-power.s3.us-west-2.amazonaws.com/syn1deg/temporal/power_syn1deg_hourly_temporal_utc.zarr
    - https://nasa-power.s3.amazonaws.com/syn1deg/temporal/power_syn1deg_hourly_temporal_utc.zarr
  download: {by_range: true, years: [2018, 2024], block_degrees: [5, 5], size_mb: 3}
  variable: CLOUD_AMT
  convention: nasa-power
  expect: {input: cloud_cover, cell: 1, no_gaps: true}
  licence: CC-BY-4.0
  citation: NASA Langley Research Center, POWER project, from CERES SYN1deg

satpm-monthly:  # 0.1 degrees
  url:
    - "https://satpmdata.s3.amazonaws.com/V6GL03/CNNPM25c0p10/Monthly/GL/V6GL03.CNNPM25.0p10.GL.{year}{month}-{year}{month}.nc"
    - "https://satpmdata.s3.amazonaws.com/V6GL03/CoarseResolution/GL/Monthly/{year}/V6GL03.CNNPM25.0p10.GL.{year}{month}-{year}{month}.nc"
  download: {years: [1998, 2024], size_mb: 5}
  variable: PM25
  convention: satpm
  units: ug m-3
  expect: {input: pm25, cell: 0.1, latitudes: [-60, 70]}
  licence: CC-BY-4.0
  citation: SatPM2.5 V6.GL.03; Shen et al. 2024, ACS ES&T Air 1, 332-345, https://doi.org/10.1021/acsestair.3c00054

modis-lai:  # 500 m, every 8 days. Its overviews blend fill codes into the values.
  url: https://planetarycomputer.microsoft.com/api/stac/v1/search
  download:
    stac:
      collection: modis-15A2H-061
      asset: Lai_500m
      id_starts: MOD15A2H  # Terra's; the collection has Aqua's and the combined product too
      token: https://planetarycomputer.microsoft.com/api/sas/v1/token
    every_days: 8
    block_degrees: [2.5, 2.13]
    size_mb: 0.17
  convention: modis-lai
  fill: 3
  expect: {input: lai, cell: 463.3}
  licence: NASA's open data policy
  citation: Myneni, Knyazikhin and Park 2021, MOD15A2H v061, https://doi.org/10.5067/MODIS/MOD15A2H.061

esa-cci:  # land cover, 300 m; also serves as leaf_type
  url: https://planetarycomputer.microsoft.com/api/stac/v1/search
  download:
    stac: {collection: esa-cci-lc, asset: lccs_class, token: https://planetarycomputer.microsoft.com/api/sas/v1/token}
    years: [1992, 2020]
    nearest_year: true
    block_degrees: [1.42, 1.42]
    size_mb: 0.03
  convention: constant
  classes: esa-cci
  expect: {input: land_use, cell: 0.002778}
  licence: ESA CCI's terms, for education and science; not for commercial use without asking
  citation: ESA Climate Change Initiative and Copernicus Climate Change Service, land cover maps, 300 m

# Land cover under an open licence: WorldCover's classes as shares of 30 arcsec cells. It has no leaf type.
worldcover:
  shares:
    forest: &worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_trees_30s.tif
      download: {by_range: true, block_degrees: [360, 0.25], size_mb: 0.6}  # the size is for a file stored in rows
      units: "1"
      expect: {cell: 0.008333}
    shrub land:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_shrubs_30s.tif
    grassland:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_grassland_30s.tif
    arable:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_cropland_30s.tif
    urban:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_built_30s.tif
    bare area:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_bare_30s.tif
    snow and ice:
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_snow_30s.tif
    "wetlands, inland":
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_wetland_30s.tif
    "wetlands, coastal":
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_mangroves_30s.tif
    "grassland, not used":
      <<: *worldcover-share
      url: https://geodata.ucdavis.edu/geodata/landuse/WorldCover_moss_30s.tif
  licence: CC-BY-4.0
  citation: Zanaga et al. 2021, ESA WorldCover 10 m 2020, as shares from the R package geodata

eth-canopy-height:  # 2020, at about 300 m; how the overview was resampled is not known
  url:
    - "https://libdrive.ethz.ch/index.php/s/cO8or7iOe5dT2Rt/download?path=%2F3deg_cogs&files=ETH_GlobalCanopyHeight_10m_2020_{tile}_Map.tif"
    - "https://libdrive.ethz.ch/public.php/dav/files/cO8or7iOe5dT2Rt/3deg_cogs/ETH_GlobalCanopyHeight_10m_2020_{tile}_Map.tif"
  download: {by_range: true, tile: 3, tile_list: eth-canopy-height, block_degrees: [3, 3], size_mb: 0.7}
  overview: 32
  convention: eth-canopy
  units: m
  fill: 3
  expect: {input: canopy_height, cell: 0.002667}
  licence: CC-BY-4.0
  citation: Lang, Jetz, Schindler and Wegner 2023, Nature Ecology & Evolution 7, 1778-1789, https://doi.org/10.1038/s41559-023-02206-6

lesiv-forest-management:  # 100 m, 2015
  url:
    - https://zenodo.org/records/5879022/files/FML_v3-2_with-colorbar.tif
    - https://zenodo.org/api/records/5879022/files/FML_v3-2_with-colorbar.tif/content
  download: {by_range: true, block_degrees: [360, 0.25], size_mb: 3}  # the size is for a file stored in rows
  classes: lesiv
  expect: {input: forest_management, cell: 0.000992}
  licence: CC-BY-4.0
  citation: Lesiv et al. 2022, Scientific Data 9, 199, https://doi.org/10.1038/s41597-022-01332-3

fao-gez:
  url: https://storage.googleapis.com/fao-maps-catalog-data/uuid/2fb209d0-fd34-4e5e-a3d8-a13c241eb61b/resources/gez2010.zip
  download: {size_mb: 62}
  variable: gez_code
  classes: gez
  nodata: 90  # water, which is no reference for the land on its shores
  fill: 50  # km; its coasts are coarse, and it leaves islands out
  expect: {input: ecozone}
  licence: Copyright FAO; not to be passed on
  citation: "FAO, Global ecological zones for FAO forest reporting: 2010 update"

resolve-biomes:
  url: https://storage.googleapis.com/teow2016/Ecoregions2017.zip
  download: {size_mb: 150}
  variable: BIOME_NUM
  fill: 10  # km, for the pixels on its coasts
  expect: {input: biome}
  licence: CC-BY-4.0
  citation: Dinerstein et al. 2017, BioScience 67, 534-545, RESOLVE Ecoregions 2017

wwf-ecoregions:  # the species factors are for these, and not for RESOLVE's
  url:
    - https://files.worldwildlife.org/wwfcmsprod/files/Publication/file/6kcchn7e3u_official_teow.zip
    - http://assets.worldwildlife.org/publications/15/files/original/official_teow.zip
  download: {size_mb: 50}
  layer: wwf_terr_ecos
  variable: ECO_ID
  fill: 10  # km, for the pixels on its coasts. Lakes, rock and ice have codes of their own, and get no factor.
  expect: {input: ecoregion}
  licence: WWF's terms, for science, conservation and education; not for commercial use
  citation: Olson et al. 2001, BioScience 51, 933-938, terrestrial ecoregions of the world

scherer-factors:  # no input: species_loss reads it. This record is the one that GLAM 1.0 matches.
  url:
    - https://zenodo.org/records/10114493/files/CF_domain.csv
    - https://zenodo.org/api/records/10114493/files/CF_domain.csv/content
  download: {size_mb: 3}
  licence: CC-BY-4.0
  citation: Scherer et al. 2023, Environmental Science & Technology 57, 19612; data at https://zenodo.org/records/10114493

cropgrids:  # a crop's area in 2020, 0.05 degrees. One member of an archive of 807 MB; layer names the crop.
  url: https://ndownloader.figshare.com/files/44950942
  download: {member: "CROPGRIDSv1.08_NC_maps/CROPGRIDSv1.08_{layer}.nc", size_mb: 15}
  variable: croparea
  units: ha
  nodata: [-1, -2]
  expect: {cell: 0.05}
  licence: CC-BY-4.0
  citation: Tang et al. 2024, Scientific Data, CROPGRIDS 1.08, https://doi.org/10.6084/m9.figshare.22491997

soc-without-land-use:  # 0 to 30 cm, 5 arcmin
  url: https://raw.githubusercontent.com/whrc/Soil-Carbon-Debt/14919ed435886cccbe473c79b2d39063f84c532e/SOCS/SOCS_0_30cm_year_NoLU_10km.tif
  checksum: sha256:b0e1a8a41759e9777129d31df4fe40a89d98513cbd418899a5724d0ca503b51b
  download: {size_mb: 2.4}
  units: t C/ha
  nodata: 0  # besides its own code; Hawaii, Mauritius and many coasts are 0
  fill: 3
  expect: {input: soc_reference}
  licence: MIT
  citation: Sanderman, Hengl and Fiske 2017, PNAS 114, 9575-9580, https://doi.org/10.1073/pnas.1706103114

ipcc-climate-zones:  # 0.5 degrees
  url: https://raw.githubusercontent.com/colinahill/ipcc_climate_zones/8344cd59119b0c27cd3496b406be7c57c70dbbfa/data/ipcc_climate_zones.tif
  checksum: sha256:01fda97e997796a9ae54bc05c3c3de99e7dbebe2d9409d7d9430668071747109
  download: {size_mb: 0.5}
  classes: ipcc-lewis
  nodata: 0
  fill: 3
  expect: {input: climate_zone}
  licence: MIT
  citation: Hill 2025, IPCC 2019 climate zones from CRU TS, https://github.com/colinahill/ipcc_climate_zones

chelsa-temperature:  # 30 arcsec, 1981 to 2010; the scale and offset are the file's own
  url:
    - https://os.unil.cloud.switch.ch/chelsa02/chelsa/global/bioclim/bio01/1981-2010/CHELSA_bio01_1981-2010_V.2.1.tif
    - https://os.zhdk.cloud.switch.ch/chelsav2/GLOBAL/climatologies/1981-2010/bio/CHELSA_bio1_1981-2010_V.2.1.tif
  download: {by_range: true, block_degrees: [4.27, 4.27], size_mb: 0.26}
  units: degC
  convention: constant
  fill: 3
  expect: {input: annual_temperature, cell: 0.008333}
  licence: CC0-1.0
  citation: Karger et al. 2017, Scientific Data 4, 170122, https://doi.org/10.1038/sdata.2017.122

chelsa-precipitation:  # 30 arcsec, 1981 to 2010; the scale and offset are the file's own
  url:
    - https://os.unil.cloud.switch.ch/chelsa02/chelsa/global/bioclim/bio12/1981-2010/CHELSA_bio12_1981-2010_V.2.1.tif
    - https://os.zhdk.cloud.switch.ch/chelsav2/GLOBAL/climatologies/1981-2010/bio/CHELSA_bio12_1981-2010_V.2.1.tif
  download: {by_range: true, block_degrees: [4.27, 4.27], size_mb: 0.26}
  units: mm/yr
  convention: constant
  fill: 3
  expect: {input: annual_precipitation, cell: 0.008333}
  licence: CC0-1.0
  citation: Karger et al. 2017, Scientific Data 4, 170122, https://doi.org/10.1038/sdata.2017.122

terraclimate-evapotranspiration:  # 2.5 arcmin, 1991 to 2020
  url:
    - https://thredds.northwestknowledge.net/thredds/fileServer/TERRACLIMATE_ALL/climatology/TerraClimate_19912020_aet.nc
    - http://thredds.northwestknowledge.net:8080/thredds/fileServer/TERRACLIMATE_ALL/climatology/TerraClimate_19912020_aet.nc
  download: {size_mb: 120}
  variable: aet
  units: mm/month
  convention: climatology
  fill: 3
  expect: {input: evapotranspiration, cell: 0.041667}
  licence: CC0-1.0
  citation: Abatzoglou et al. 2018, Scientific Data 5, 170191, https://doi.org/10.1038/sdata.2017.191

gedtm-slope:  # 240 m. The release of 2024 comes first, since the scale of its successor 1.2.0 is not confirmed.
  url:
    - https://s3.opengeohub.org/global/dtm/v3/slope.in.degree_edtm_m_240m_s_20000101_20221231_go_epsg.4326_v20241230.tif
    - https://s3.opengeohub.org/global/dtm/v1.2.0/slope.in.degree_gedtm_m_240m_s_20060101_20151231_go_epsg.4326_v1.2.0.tif
    - https://zenodo.org/records/18702594/files/slope.in.degree_gedtm_m_240m_s_20060101_20151231_go_epsg.4326_v1.2.0.tif
  download: {by_range: true, block_degrees: [1.02, 1.02], size_mb: 0.26}
  convention: gedtm-slope
  nodata: 65535
  fill: 5
  expect: {input: slope}
  licence: CC-BY-4.0
  citation: Ho et al. 2025, PeerJ 13, e19673, https://doi.org/10.7717/peerj.19673; data at https://zenodo.org/records/14920379

# Soil at 5 km, as the mean of the top 30 cm. The files state no units, and towns and water are empty or 0.
soilgrids-clay:
  url: "https://files.isric.org/soilgrids/latest/data_aggregated/5000m/clay/clay_{layer}_mean_5000.tif"
  download: {layers: {0-5cm: 5, 5-15cm: 10, 15-30cm: 15}, size_mb: 8}
  units: g/kg
  nodata: 0
  fill: 5
  expect: {input: clay, cell: 5000}
  licence: CC-BY-4.0
  citation: Poggio et al. 2021, SOIL 7, 217-240, https://doi.org/10.5194/soil-7-217-2021

soilgrids-silt:
  url: "https://files.isric.org/soilgrids/latest/data_aggregated/5000m/silt/silt_{layer}_mean_5000.tif"
  download: {layers: {0-5cm: 5, 5-15cm: 10, 15-30cm: 15}, size_mb: 8}
  units: g/kg
  nodata: 0
  fill: 5
  expect: {input: silt, cell: 5000}
  licence: CC-BY-4.0
  citation: Poggio et al. 2021, SOIL 7, 217-240, https://doi.org/10.5194/soil-7-217-2021

soilgrids-sand:
  url: "https://files.isric.org/soilgrids/latest/data_aggregated/5000m/sand/sand_{layer}_mean_5000.tif"
  download: {layers: {0-5cm: 5, 5-15cm: 10, 15-30cm: 15}, size_mb: 8}
  units: g/kg
  nodata: 0
  fill: 5
  expect: {input: sand, cell: 5000}
  licence: CC-BY-4.0
  citation: Poggio et al. 2021, SOIL 7, 217-240, https://doi.org/10.5194/soil-7-217-2021

soilgrids-organic-carbon:
  url: "https://files.isric.org/soilgrids/latest/data_aggregated/5000m/soc/soc_{layer}_mean_5000.tif"
  download: {layers: {0-5cm: 5, 5-15cm: 10, 15-30cm: 15}, size_mb: 8}
  units: dg/kg
  nodata: 0
  fill: 5
  expect: {input: organic_carbon, cell: 5000}
  licence: CC-BY-4.0
  citation: Poggio et al. 2021, SOIL 7, 217-240, https://doi.org/10.5194/soil-7-217-2021

soilgrids-ph:
  url: "https://files.isric.org/soilgrids/latest/data_aggregated/5000m/phh2o/phh2o_{layer}_mean_5000.tif"
  download: {layers: {0-5cm: 5, 5-15cm: 10, 15-30cm: 15}, size_mb: 8}
  units: "0.1"
  nodata: 0
  fill: 5
  expect: {input: ph, cell: 5000}
  licence: CC-BY-4.0
  citation: Poggio et al. 2021, SOIL 7, 217-240, https://doi.org/10.5194/soil-7-217-2021
