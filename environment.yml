# The compiled libraries come from conda-forge, so that they share one GDAL, PROJ and HDF5. pip adds the rest.
name: landfactor
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.12
  - cfgrib>=0.9.15
  - cftime>=1.6.4
  - dask-core>=2024.8
  - distributed>=2024.8
  - geopandas-base>=1.0
  - h5py>=3.12.1
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numba>=0.60
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10
  - pyogrio>=0.11
  - pyproj>=3.6
  - python-eccodes>=2.43
  - python-isal>=1.7
  - rasterio>=1.4
  - rioxarray>=0.17
  - scipy>=1.13
  - shapely>=2.1
  - xarray>=2025.11
  - zarr>=3.1.3
  - pip
  - pip: ["--editable .[cds,cluster,grib]"]
