"""Generated files in the layouts of the open providers: their names, full-size grids, blocks and fill codes.

Only a box around a country holds values, so the files are sparse and quick to write. The attributes of SatPM2.5 and
TerraClimate are those that their producers' public scripts write, faults included.
"""

import json
import math
import os
import shutil
import zipfile
from types import SimpleNamespace

import geopandas
import netCDF4
import numcodecs
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
import yaml
import zarr
from affine import Affine
from rasterio.windows import Window

YEAR = 2022
BELGIUM = [(1, 48.5, 8, 52.5)]
SPHERE = "+proj=sinu +R=6371007.181 +units=m"
GOODE = "+proj=igh +datum=WGS84 +units=m"
MODIS_CELL, MODIS_TILE = 463.3127165275, 1111950.519666
SOILS = {"clay": ("clay", 200), "silt": ("silt", 380), "sand": ("sand", 420), "organic_carbon": ("soc", 250)}
SOILS["ph"] = "phh2o", 60
POWER_ORIGINS = {"merra2": "1980-12-31", "syn1deg": "2000-12-31"}
DEPTHS = {"0-5cm": 1.1, "5-15cm": 1.0, "15-30cm": 0.9}
ECOREGIONS = [80445.0, 80402.0]
SPECIES_FACTOR = 2e-16  # PDF/m2, of minimal use; intense use has three times that
WORLDCOVER = {"trees": 0.3, "grassland": 0.25, "cropland": 0.3, "built": 0.1, "shrubs": 0.03, "wetland": 0.02}
WORLDCOVER |= dict.fromkeys(["bare", "snow", "mangroves", "moss"], 0)
SOIL_MEAN = (5 * 1.1 + 10 * 1.0 + 15 * 0.9) / 30


def waves(rows, columns, length):
    """From 0 to 1."""
    return (2 + np.sin(rows / length).astype("f4") + np.cos(columns / length * 0.7).astype("f4")) / 4


def around(mean, length=40):
    return lambda rows, columns: mean * (0.7 + 0.6 * waves(rows, columns, length))


def patches(codes, side):
    return lambda rows, columns: np.array(codes, "u1")[(rows // side * 3 + columns // side) % len(codes)]


def write_sparse(path, boxes, values, shape, corner, cell, dtype, nodata, crs="EPSG:4326", packing=None, **layout):
    """`values` is a function of rows and columns."""
    transform = Affine(cell, 0, corner[0], 0, -cell, corner[1])
    dtype = np.dtype(dtype).name
    layout = layout or {"tiled": True, "blockxsize": 512, "blockysize": 512}
    layout |= {"sparse_ok": True, "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    with rasterio.open(path, "w", "GTiff", *shape[::-1], 1, crs, transform, dtype, nodata, **layout) as file:
        if packing:
            file.scales, file.offsets = packing[:1], packing[1:]
        for west, south, east, north in boxes:
            points = np.meshgrid(np.linspace(west + 1e-6, east - 1e-6, 30), np.linspace(south, north, 30))
            columns, rows = ~transform * to_crs.transform(*points)
            top, bottom = np.clip([rows.min(), rows.max() + 1], 0, shape[0]).astype(int)
            left, right = np.clip([columns.min(), columns.max() + 1], 0, shape[1]).astype(int)
            for start in range(top, bottom if right > left else top, 1024):
                stop = min(bottom, start + 1024)
                cells = values(*np.ogrid[start:stop, left:right]).astype(dtype)
                file.write(cells, 1, window=Window.from_slices((start, stop), (left, right)))


def _power(files, boxes, years, store, steps, variables):
    group = zarr.open_group(
        files / f"nasa-power.s3.amazonaws.com/{store}/temporal/power_{store}_hourly_temporal_utc.zarr",
        mode="w",
        zarr_format=2,
    )
    half = 0.5 * (store == "syn1deg")
    origin = pd.Timestamp(POWER_ORIGINS[store])
    hour_count = (pd.Timestamp(2030, 1, 1) - origin).days * 24
    axes = {
        "time": (np.arange(hour_count), f"hours since {origin}"),
        "lat": (np.arange(-90 + half, 90.1, steps[0]), "degrees_north"),
        "lon": (np.arange(-180 + half, 179.9, steps[1]), "degrees_east"),
    }
    for name, (values, units) in axes.items():
        attributes = {"_ARRAY_DIMENSIONS": [name], "units": units}
        group.create_array(name, data=values, chunks=values.shape, fill_value=None, attributes=attributes)
    lat, lon = axes["lat"][0], axes["lon"][0]
    first = (pd.Timestamp(years[0], 1, 1) - origin).days * 24
    length = 8784 * len(years)
    hours = np.arange(-24, length)[:, None, None]
    for name, (units, of_hours) in variables.items():
        attributes = {"_ARRAY_DIMENSIONS": list(axes), "units": units, "cell_methods": "time: mean"}
        array = group.create_array(
            name,
            shape=(hour_count, len(lat), len(lon)),
            chunks=(70128, 5, 5),
            dtype="f4",
            fill_value=np.nan,
            filters=[numcodecs.FixedScaleOffset(offset=1000, scale=100, dtype="<f4")],
            compressors=numcodecs.Blosc("zstd", clevel=1),
            attributes=attributes,
        )
        for west, south, east, north in boxes:
            rows, columns = (
                slice(*lat.searchsorted([south - 2, north + 2])),
                slice(*lon.searchsorted([west - 2, east + 2])),
            )
            values = of_hours(hours) * around(1, 9)(*np.ogrid[rows, columns])
            array[first - 24 : first + length, rows, columns] = values
    zarr.consolidate_metadata(group.store)


def _coordinate(file, name, values, **attributes):
    file.createDimension(name, len(values))
    variable = file.createVariable(name, values.dtype, name)
    variable[:] = values
    variable.setncatts(attributes)


def _write_boxes(array, boxes, values):
    lat, lon = (array.group()[name][:] for name in ("lat", "lon"))
    array.set_auto_maskandscale(False)
    for west, south, east, north in boxes:
        rows, columns = np.flatnonzero((lat > south) & (lat < north)), np.flatnonzero((lon > west) & (lon < east))
        if rows.size:  # else it is beyond the product's latitudes
            cells = values(rows[:, None], columns).astype(array.dtype)
            array[..., rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = cells


def _satpm(files, boxes, years):
    """Its axes are named the wrong way round, and no attribute tells its code for no data."""
    with netCDF4.Dataset(files / "pm.nc", "w") as file:
        lat, lon = np.linspace(-59.95, 69.95, 1300, dtype="f4"), np.linspace(-179.95, 179.95, 3600, dtype="f4")
        _coordinate(file, "lat", lat, units="degrees_north", standard_name="latitude", axis="X")
        _coordinate(file, "lon", lon, units="degrees_east", standard_name="longitude", axis="Y")
        array = file.createVariable("PM25", "f4", ("lat", "lon"), zlib=True)
        array.units = "ug/m3"
        array[:] = -999
        _write_boxes(array, boxes, around(11))
    for month in pd.period_range(f"{years[0]}-01", f"{years[-1]}-12", freq="M").strftime("%Y%m"):
        shutil.copy(files / "pm.nc", files / f"V6GL03.CNNPM25.0p10.GL.{month}-{month}.nc")


def _terraclimate(path, boxes):
    """Its time axis has neither an origin nor a real calendar."""
    with netCDF4.Dataset(path, "w") as file:
        _coordinate(file, "lat", 90 - (np.arange(4320) + 0.5) / 24, units="degrees_north", axis="Y")
        _coordinate(file, "lon", (np.arange(8640) + 0.5) / 24 - 180, units="degrees_east", axis="X")
        _coordinate(file, "time", np.arange(1.0, 13), units="months", calendar="months", standard_name="time")
        _coordinate(file, "crs", np.array([3], "i2"), grid_mapping_name="latitude_longitude")
        layout = {"zlib": True, "chunksizes": (1, 360, 360), "fill_value": -32768}
        array = file.createVariable("aet", "i2", ("time", "lat", "lon"), **layout)
        array.setncatts({"units": "mm", "scale_factor": 0.1, "add_offset": 0.0, "grid_mapping": "crs"})
        _write_boxes(array, boxes, around(400))


def _item(name, collection, asset, href, days, outline, transform):
    properties = {"datetime": None, "start_datetime": f"{days[0]}T00:00:00Z", "end_datetime": f"{days[1]}T23:59:59Z"}
    return {
        "id": name,
        "collection": collection,
        "bbox": outline.bounds,
        "geometry": shapely.geometry.mapping(outline),
        "properties": properties | {"proj:transform": transform},
        "assets": {asset: {"href": href}},
    }


def _modis(files, boxes, region, years):
    to_degrees = pyproj.Transformer.from_crs(SPHERE + " +over", "+proj=longlat +R=6371007.181 +over", always_xy=True)
    for h, v in np.ndindex(36, 18):
        x, y = (h - 18) * MODIS_TILE, (9 - v) * MODIS_TILE
        if not any(south < 90 - 10 * v and north > 80 - 10 * v for _, south, _, north in boxes):
            continue
        square = shapely.box(x, y - MODIS_TILE + 1, x + MODIS_TILE, y - 1).segmentize(1e5)
        outline = shapely.transform(square, to_degrees.transform, interleaved=False) & shapely.box(-180, -90, 180, 90)
        if not outline.intersects(region):
            continue
        lai = lambda rows, columns: np.where((rows + columns) % 97, around(28)(rows, columns), 254)  # noqa: E731
        write_sparse(files / "lai.tif", boxes, lai, (2400, 2400), (x, y), MODIS_CELL, "u1", 255, SPHERE, (0.1, 0))
        for day in (day for year in years for day in pd.date_range(f"{year}-01-01", f"{year}-12-31", freq="8D")):
            for satellite in ("MOD", "MYD"):  # Aqua's files are left out, so asking for one fails
                name = f"{satellite}15A2H.A{day:%Y%j}.h{h:02}v{v:02}.061"
                file = f"{name}.{day.year + 1}042045937_Lai_500m.tif"
                if satellite == "MOD":
                    shutil.copy(files / "lai.tif", files / file)
                href = f"https://modiseuwest.blob.core.windows.net/modis-061-cogs/{satellite}15A2H/{file}"
                days = day.date(), (day + pd.Timedelta("7D")).date()
                yield _item(
                    name, "modis-15A2H-061", "Lai_500m", href, days, outline, [MODIS_CELL, 0, x, 0, -MODIS_CELL, y]
                )


def _tiles(region, side):
    corners = ((west, south) for west in range(-180, 180, side) for south in range(-90, 90, side))
    outlines = (shapely.box(west, south, west + side, south + side) for west, south in corners)
    for outline in filter(region.intersects, outlines):
        west, south = map(int, outline.bounds[:2])
        yield f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}", (west, south + side), outline


def _land_cover(files, boxes, region):
    """One in seven patches is forest until 2010, and cropland from 2015."""
    for year in (2005, 2010, 2015, 2020):
        for tile, corner, outline in _tiles(region, 45):
            name = f"C3S-LC-L4-LCCS-Map-300m-P1Y-{year}-v2.1.1-{tile}"
            classes = patches([10 if year >= 2015 else 60, 60, 70, 130, 190, 90, 11], 9)
            write_sparse(files / f"{name}-lccs_class.tif", boxes, classes, (16200, 16200), corner, 1 / 360, "u1", 0)
            href = f"https://landcoverdata.blob.core.windows.net/esa-cci-lc/cog/{name}-lccs_class.tif"
            days = f"{year}-01-01", f"{year}-12-31"
            yield _item(name, "esa-cci-lc", "lccs_class", href, days, outline, list(corner))


def _heights(files, boxes, region):
    """Only the overview holds values, so a reader that takes the full resolution finds none."""
    from landfactor.sources.download.areas import listed_tiles

    existing = listed_tiles("eth-canopy-height", 3)
    for tile, (west, north), _ in _tiles(region, 3):
        if tile not in existing:
            continue
        write_sparse(files / "overview.tif", boxes, around(20), (1125, 1125), (west, north), 3 / 1125, "u1", 255)
        empty = f"""<VRTDataset rasterXSize="36000" rasterYSize="36000"><SRS>EPSG:4326</SRS>
            <GeoTransform>{west}, {1 / 12000}, 0, {north}, 0, {-1 / 12000}</GeoTransform>
            <VRTRasterBand dataType="Byte" band="1"><NoDataValue>255</NoDataValue>
            <Overview><SourceFilename>{files / "overview.tif"}</SourceFilename><SourceBand>1</SourceBand></Overview>
            </VRTRasterBand></VRTDataset>"""
        layout = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "compress": "lzw", "sparse_ok": True}
        target = files / f"ETH_GlobalCanopyHeight_10m_2020_{tile}_Map.tif"
        rasterio.shutil.copy(empty, target, driver="GTiff", copy_src_overviews=True, **layout)


def _soil(files, boxes):
    grid = (2902, 7962), (-19_949_750, 8_361_000), 5000
    for name, (code, mean) in SOILS.items():
        steps = lambda rows, columns, mean=mean: mean + 10 * ((rows // 9 + columns // 7) % 2)  # noqa: E731
        for depth, share in DEPTHS.items():
            values = lambda *cells, share=share, steps=steps: np.round(share * steps(*cells))  # noqa: E731
            write_sparse(files / f"{code}_{depth}_mean_5000.tif", boxes, values, *grid, "i2", -32768, GOODE)
        values = lambda *cells, steps=steps: SOIL_MEAN * steps(*cells)  # noqa: E731
        write_sparse(files / f"own_{name}.tif", boxes, values, *grid, "f4", math.nan, GOODE)


def _ecozones(files, region):
    """Stripes of water, and of no zone at all, stand for its coarse shores and coasts."""
    wests = np.arange(-180, 180, 2)
    water = region & shapely.union_all(shapely.box(wests, -90, wests + 0.1, 90))
    land = region - shapely.union_all(shapely.box(wests, -90, wests + 0.3, 90))
    zones = geopandas.GeoDataFrame({"gez_code": [31.0, 90.0]}, geometry=[land, water.buffer(0)], crs=4326)
    zones.to_file(files / "gez2010.shp.zip")
    (files / "gez2010.shp.zip").rename(files / "gez2010.zip")


def _ecoregions(files, region):
    """WWF's shapefile lies in a folder of its archive."""
    halves = [region & shapely.box(-180, south, 180, north) for south, north in ((-90, 50), (50, 90))]
    geopandas.GeoDataFrame({"BIOME_NUM": [4.0, 4.0]}, geometry=halves, crs=4326).to_file(files / "Ecoregions2017.shp")
    geopandas.GeoDataFrame({"ECO_ID": ECOREGIONS}, geometry=halves, crs=4326).to_file(files / "wwf_terr_ecos.shp")
    for name, stem, folder in (
        ("Ecoregions2017.zip", "Ecoregions2017", ""),
        ("6kcchn7e3u_official_teow.zip", "wwf_terr_ecos", "official/"),
    ):
        parts = sorted(files.glob(f"{stem}.*"))
        with zipfile.ZipFile(files / name, "w") as archive:
            for part in parts:
                archive.write(part, folder + part.name)
    shutil.copy(files / name, files / "official_teow.zip")


def _species_factors(files):
    uses = ("Cropland", "Pasture", "Managed_forest", "Plantation", "Urban")
    rows = [
        {"eco_id": int(ecoregion), "habitat": f"{use}_{intensity}", "CF_occ_avg_glo": SPECIES_FACTOR * times}
        for ecoregion in ECOREGIONS
        for use in uses
        for times, intensity in enumerate(("Minimal", "Light", "Intense"), start=1)
    ]
    table = pd.DataFrame(rows).assign(CF_tra_avg_glo=lambda own: 200 * own.CF_occ_avg_glo, quality_glo="original")
    table.to_csv(files / "CF_domain.csv", index=False)


def _worldcover(files, boxes):
    """In rows, as R's terra writes a map."""
    for name, share in WORLDCOVER.items():
        values = lambda rows, columns, share=share: np.full((rows.size, columns.size), share)  # noqa: E731
        grid = (17280, 43200), (-180, 84), 1 / 120, "f4", math.nan
        write_sparse(files / "share.tif", boxes, values, *grid, blockysize=1)
        (files / "share.tif").rename(files / f"WorldCover_{name}_30s.tif")


def _crops(files, boxes):
    """Wheat lies between two other members, which are random bytes."""
    with netCDF4.Dataset(files / "wheat.nc", "w") as file:
        _coordinate(file, "lat", (np.arange(3600) + 0.5) / 20 - 90, units="degrees_north")
        _coordinate(file, "lon", (np.arange(7200) + 0.5) / 20 - 180, units="degrees_east")
        for name, hectares in (("harvarea", 330), ("croparea", 300)):
            array = file.createVariable(name, "f4", ("lat", "lon"), zlib=True, chunksizes=(360, 360), fill_value=-1)
            _write_boxes(array, boxes, lambda *cells, mean=hectares: np.where(sum(cells) % 5, around(mean)(*cells), -2))
    with zipfile.ZipFile(files / "44950942", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for crop in ("watermelon", "wheat", "yam"):
            content = (files / "wheat.nc").read_bytes() if crop == "wheat" else np.random.default_rng(0).bytes(10**6)
            archive.writestr(f"CROPGRIDSv1.08_NC_maps/CROPGRIDSv1.08_{crop}.nc", content)


def write_all(server, boxes, in_rows=False, years=(YEAR,)):
    """Gives the same data as local inputs. The first addresses of POWER hold nothing, as if it had moved."""
    files, region = server.files, shapely.union_all(shapely.box(*np.transpose(boxes)))
    daily = lambda hours: np.sin(hours / 24 * 2 * np.pi - 2)  # noqa: E731
    weather = {
        "WS50M": ("m/s", lambda hours: 6 + 3 * np.sin(hours / 17)),
        "WS10M": ("m/s", lambda hours: 4 + 2 * np.sin(hours / 17)),
        "T2M": ("C", lambda hours: 9 - 11 * np.cos(hours / 8760 * 2 * np.pi) + 3 * daily(hours)),
        "T2MDEW": ("C", lambda hours: 4 - 10 * np.cos(hours / 8760 * 2 * np.pi)),
        "PRECTOTCORR": ("mm/hour", lambda hours: np.where(hours % 11, 0, 1.1)),
    }
    _power(files, boxes, years, "merra2", (0.5, 0.625), weather)
    sky = {"ALLSKY_SFC_SW_DWN": ("W m-2", lambda hours: 400 * daily(hours).clip(0))}
    sky["CLOUD_AMT"] = "%", lambda hours: 50 + 20 * np.sin(hours / 13)
    _power(files, boxes, years, "syn1deg", (1, 1), sky)
    _satpm(files, boxes, years)
    aet = files / "TerraClimate_19912020_aet.nc"
    _terraclimate(aet, boxes)
    items = [*_modis(files, boxes, region, years), *_land_cover(files, boxes, region)]
    (files / "stac.json").write_text(json.dumps(items))
    _heights(files, boxes, region)
    _soil(files, boxes)
    chelsa = (20880, 43200), (-180.00013888885, 83.99986041515), 1 / 120, "u2", 65535
    write_sparse(
        files / "CHELSA_bio01_1981-2010_V.2.1.tif",
        boxes,
        lambda *cells: 2732 + around(95)(*cells),
        *chelsa,
        packing=(0.1, -273.15),
    )
    write_sparse(files / "CHELSA_bio12_1981-2010_V.2.1.tif", boxes, around(850), *chelsa)
    slope = "slope.in.degree_edtm_m_240m_s_20000101_20221231_go_epsg.4326_v20241230.tif"
    write_sparse(files / slope, boxes, around(400), (75000, 180000), (-180, 85), 0.002, "u2", 65535)
    layout = {"blockysize": 1} if in_rows else {}
    management = patches([11, 20, 31, 0, 11], 41)
    grid = (141120, 362880), (-180, 80), 1 / 1008, "u1", 128
    write_sparse(files / "FML_v3-2_with-colorbar.tif", boxes, management, *grid, **layout)
    second_names = {
        slope: "slope.in.degree_gedtm_m_240m_s_20060101_20151231_go_epsg.4326_v1.2.0.tif",
        "CHELSA_bio01_1981-2010_V.2.1.tif": "CHELSA_bio1_1981-2010_V.2.1.tif",
    }
    for name, second in second_names.items():
        shutil.copy(files / name, files / second)
    stock = files / "SOCS_0_30cm_year_NoLU_10km.tif"
    write_sparse(stock, boxes, around(80), (2160, 4320), (-180, 90), 1 / 12, "i2", -32767)
    write_sparse(files / "ipcc_climate_zones.tif", boxes, patches([7, 5], 3), (360, 720), (-180, 90), 0.5, "u1", 0)
    _ecozones(files, region)
    _ecoregions(files, region)
    _species_factors(files)
    _worldcover(files, boxes)
    _crops(files, boxes)
    as_shipped_but_for_checksums(server)
    power = next(files.glob("nasa-power*/merra2/temporal/*.zarr"))
    own = {"wind_speed": power, "temperature": power, "pm25": "V6GL03*", "lai": "MOD15*", "canopy_height": "ETH*"}
    own |= {"leaf_type": "C3S*2020*", "land_use": "C3S*2020*", "forest_management": "FML*", "ecozone": "gez2010.zip"}
    own |= {"soc_reference": stock, "climate_zone": "ipcc*", "evapotranspiration": aet, "slope": slope}
    own |= {"biome": "Ecoregions2017.zip", "ecoregion": "6kcchn7e3u_official_teow.zip"}
    own |= {"annual_temperature": "CHELSA_bio01*", "annual_precipitation": "CHELSA_bio12*"}
    return {name: str(files / path) for name, path in (own | {name: f"own_{name}.tif" for name in SOILS}).items()}


def as_shipped_but_for_checksums(server):
    from landfactor.parameters import shipped

    content = yaml.safe_load((shipped("catalogs") / "open.yaml").read_text(encoding="utf-8"))
    for name in ("soc-without-land-use", "ipcc-climate-zones"):
        del content[name]["checksum"]
    (server.catalogs / "open.yaml").write_text(yaml.safe_dump(content))


@pytest.fixture(scope="session")
def _files_for_belgium(tmp_path_factory):
    written = SimpleNamespace(files=tmp_path_factory.mktemp("belgium"), catalogs=tmp_path_factory.mktemp("catalogs"))
    return written.files, write_all(written, BELGIUM)


@pytest.fixture
def belgium(_files_for_belgium, server, monkeypatch):
    """The server as a mirror of all providers, for Belgium and Luxembourg. Gives the same data as local inputs."""
    folder, own_files = _files_for_belgium
    shutil.copytree(folder, server.files, copy_function=os.link, dirs_exist_ok=True)
    as_shipped_but_for_checksums(server)
    monkeypatch.setenv("LANDFACTOR_MIRROR", server.url)
    return own_files
