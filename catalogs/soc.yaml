# Soil organic carbon for the whole world. Nothing here needs an account. The addresses are untried.
version: 1

soc-without-land-use:  # 0 to 30 cm, 5 arcmin
  url: https://raw.githubusercontent.com/whrc/Soil-Carbon-Debt/14919ed435886cccbe473c79b2d39063f84c532e/SOCS/SOCS_0_30cm_year_NoLU_10km.tif
  checksum: sha256:b0e1a8a41759e9777129d31df4fe40a89d98513cbd418899a5724d0ca503b51b
  download: {size_mb: 2.4}
  units: t C/ha
  nodata: 0  # besides its own code; Hawaii, Mauritius and many coasts are 0
  expect: {input: soc_reference}
  licence: MIT
  citation: Sanderman, Hengl and Fiske 2017, PNAS 114, 9575-9580, https://doi.org/10.1073/pnas.1706103114

ipcc-climate-zones:  # 0.5 degrees
  url: https://raw.githubusercontent.com/colinahill/ipcc_climate_zones/8344cd59119b0c27cd3496b406be7c57c70dbbfa/data/ipcc_climate_zones.tif
  checksum: sha256:01fda97e997796a9ae54bc05c3c3de99e7dbebe2d9409d7d9430668071747109
  download: {size_mb: 0.5}
  classes: ipcc-lewis
  nodata: 0
  expect: {input: climate_zone}
  licence: MIT
  citation: Hill 2025, IPCC 2019 climate zones from CRU TS, https://github.com/colinahill/ipcc_climate_zones

modis-land-cover:  # 2019, 0.05 degrees; NASA's own copy is HDF4 and needs an account
  download:
    package: landfactor
    files: "MCD12C1.A2019*.tif"
  checksum: sha256:a253c7643966d99580dacc890fedbe78417ca0dcb4c45845b41b838369c975ad
  classes: igbp
  licence: Apache-2.0
  citation: MODIS MCD12C1 v006, 2019 (Friedl and Sulla-Menashe, NASA LP DAAC)
