"""A finished run's folder."""

import io
import json
import lzma
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from landfactor.config.schema import require_version
from landfactor.errors import LandfactorError, listing, suggestion, warn
from landfactor.files import from_text
from landfactor.runs import seal, summary
from landfactor.runs.migration import completed
from landfactor.runs.record import RunRecord

if TYPE_CHECKING:
    import geopandas
    import xarray

FORMAT = "landfactor-run"
VERSION = 1
BUILTIN = "builtin:"  # starts the name of a run that the package carries
BUILTIN_RUNS = Path(__file__).parents[1] / "builtin"
PACKED = ".xz"  # the ending that such a run's tables have in addition
ROWS_AT_ONCE = 200_000
BYTES_AT_ONCE = 1 << 22
COLUMNS = "indicator location flow kind flow_uuid value unit area_km2 std p05 p95 basis coverage".split()  # noqa: SIM905
RANGE = ["ci95_low", "ci95_high"]  # further columns, where an indicator has ranges
_TEXT_COLUMNS = (
    "note",
    "layer",
    "zone",
    "parameter",
    "setting",
    "status",
    "indicator",
    "location",
    "flow",
    "kind",
    "flow_uuid",
    "unit",
    "basis",
    "land",
    "source",
    "reason",
    "remedy",
    "collector",
    "remark",
    "input",
    "product",
    "from",
    "to",
)


def read_record(folder: Path) -> dict[str, Any] | None:
    """run.json, if this folder is one of ours."""
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("format") == FORMAT else None


def stored(path: Path) -> Path:
    """The file that holds one of a run's tables: itself, or its packed form."""
    packed = path.with_name(path.name + PACKED)
    return packed if packed.exists() and not path.exists() else path


def _unguarded(texts: pd.Series) -> pd.Series:
    """The texts without the apostrophes that keep a spreadsheet from running them."""
    is_category = isinstance(texts.dtype, pd.CategoricalDtype)
    distinct = texts.cat.categories if is_category else texts.unique()
    if guarded := {text: from_text(text) for text in distinct if "'" in text}:
        return texts.map(lambda text: guarded.get(text, text)).astype("category" if is_category else texts.dtype)
    return texts


def _lines_with(path: Path, word: bytes) -> io.BytesIO:
    """A table's heading, and its lines that hold the word."""
    kept = io.BytesIO()
    with lzma.open(path) if path.suffix == PACKED else path.open("rb") as file:
        kept.write(file.readline())
        while block := file.read(BYTES_AT_ONCE) + file.readline():
            end = 0
            while (place := block.find(word, end)) >= 0:
                end = block.find(b"\n", place) + 1 or len(block)
                kept.write(block[block.rfind(b"\n", 0, place) + 1 : end])
    kept.seek(0)
    return kept


def read_in_chunks(
    path: Path, columns: Sequence[str], *, only: Sequence[str] = (), lines_with: str = ""
) -> Iterator[pd.DataFrame]:
    """One of a run's tables, which can have millions of rows. It must have the `columns`.

    Two ways are quicker: `only` some columns, whose texts then are categories, or only the `lines_with` a word.
    """
    path = stored(path)
    try:
        names = pd.read_csv(path, nrows=0, encoding="utf-8-sig").columns
        if not set(columns) <= set(names):
            raise ValueError("its columns have changed")
        used = [name for name in names if name in only] if only else None
        text_type = "category" if only else str
        kinds = {name: text_type if name in _TEXT_COLUMNS else "float64" for name in names}
        gaps = {name: [""] for name in names if name not in _TEXT_COLUMNS}
        options = {"keep_default_na": False, "na_values": gaps, "encoding": "utf-8-sig", "chunksize": ROWS_AT_ONCE}
        source = _lines_with(path, lines_with.encode()) if lines_with else path
        with pd.read_csv(source, dtype=kinds, usecols=used, **options) as chunks:
            for rows in chunks:
                yield rows.assign(**{name: _unguarded(rows[name]) for name in rows if name in _TEXT_COLUMNS})
    except (OSError, ValueError, lzma.LZMAError) as error:
        raise LandfactorError(f"{path}: is missing or was changed ({error}). Run the pipeline again.") from None


def read_run_table(path: Path, columns: Sequence[str] = ()) -> pd.DataFrame:
    return pd.concat(read_in_chunks(path, columns), ignore_index=True)


def _identity(record: Mapping[str, Any]) -> Any:
    return record.get(seal.KEY) or record.get("created")


@lru_cache(maxsize=16)
def _identity_of(folder: Path, _state: tuple[int, ...]) -> Any:
    return _identity(read_record(folder) or {})


def _refuse_if_replaced(folder: Path, identity: Any) -> None:
    try:
        state = (folder / "run.json").stat()
    except OSError:
        raise LandfactorError(f"{folder}: is gone since this run was opened. Run the pipeline again.") from None
    if _identity_of(folder, (state.st_ino, state.st_mtime_ns, state.st_size)) != identity:
        raise LandfactorError(
            f"{folder}: was replaced by another run since this one was opened. Give each run a folder of its own, "
            "or open the new one with open_run."
        )


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run: `factors` is its table, `maps` its lazy maps and `record` its run.json."""

    path: Path
    record: RunRecord

    def __repr__(self) -> str:
        return f"Run({self.label!r})"

    @property
    def is_builtin(self) -> bool:
        """Whether the package carries it. It then has tables, but no maps."""
        return self.path.parent == BUILTIN_RUNS

    @property
    def label(self) -> str:
        """How messages name the run, which is also how a user does."""
        return BUILTIN + self.path.name if self.is_builtin else str(self.path)

    def _repr_html_(self) -> str | None:
        """For notebooks, which fall back on the plain form if the folder is gone."""
        try:
            return summary.as_html(self)
        except LandfactorError:
            return None

    def _require_own_folder(self) -> None:
        _refuse_if_replaced(self.path, _identity(self.record))

    @cached_property
    def factors(self) -> pd.DataFrame:
        self._require_own_folder()
        seal.edited_tables(self.path, self.record)
        return read_run_table(self.path / "factors.csv", tuple(COLUMNS))

    def _factors_of(self, location: str) -> pd.DataFrame:
        """Without holding the others' rows, which can be millions."""
        self._require_own_folder()
        # A row is one line, unless a location's name breaks it.
        is_by_line = location.isalnum() and not any("\n" in name for name in self.record["area_km2"])
        chunks = read_in_chunks(self.path / "factors.csv", COLUMNS, lines_with=location if is_by_line else "")
        return pd.concat(rows[rows.location == location] for rows in chunks)

    def _further_table(self, name: str, key: str) -> pd.DataFrame:
        """A table that only a pipeline with `key` gives."""
        self._require_own_folder()
        if name not in self.record.get("checksums", {}).get("tables", ()):
            raise LandfactorError(f"{self.label}: has no {name}. Add {key} to the pipeline, and run it.")
        seal.edited_tables(self.path, self.record)
        return read_run_table(self.path / name)

    @cached_property
    def product_factors(self) -> pd.DataFrame:
        """The factors where each of the pipeline's `products` grows."""
        return self._further_table("product_factors.csv", "products")

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The area that went `from` one class `to` another in each location, between the years `start` and `end`."""
        return self._further_table("changes.csv", "history").astype({"start": int, "end": int})

    @cached_property
    def inventory(self) -> pd.DataFrame:
        """One year's land flows in each location, as `score` reads them."""
        return self._further_table("inventory.csv", "history")

    @cached_property
    def flows(self) -> set[str]:
        """The land classes of any of its indicators."""
        return {flow for described in self.record["indicators"].values() for flow in described["flows"]}

    @cached_property
    def maps(self) -> "xarray.Dataset":
        import rioxarray  # noqa: F401 (gives the dataset its .rio accessor)
        import xarray

        from landfactor.runs.maps_store import GuardedStore

        if self.is_builtin:
            raise LandfactorError(f"{self.label}: has tables, but no maps. landfactor country makes a run with maps.")
        self._require_own_folder()
        seal.require_whole_maps(self.path, self.record)
        folder = self.path.resolve()
        store = GuardedStore(folder / "maps.zarr", partial(_refuse_if_replaced, folder, _identity(self.record)))
        try:
            return xarray.open_zarr(store, decode_coords="all", consolidated=True)
        except (OSError, KeyError, ValueError, zlib.error):
            raise LandfactorError(f"{self.path / 'maps.zarr'}: is missing or damaged. Run it again.") from None

    @cached_property
    def locations(self) -> "geopandas.GeoDataFrame":
        """`location`, `name` and the geometry in longitude and latitude."""
        import geopandas

        return geopandas.GeoDataFrame.from_features(read_outlines(self), crs="EPSG:4326")


def _world_outlines() -> dict[str, Any]:
    """Countries and provinces from the package's own shapes, so that it need not carry them twice."""
    import shapely

    from landfactor.geo.provinces import named_region, with_subdivisions

    region = with_subdivisions(named_region(["world"]))
    features = [
        {"type": "Feature", "properties": {"location": code, "name": name}, "geometry": json.loads(shape)}
        for code, name, shape in zip(region.ids, region.names, shapely.to_geojson(region.shapes))
    ]
    return {"type": "FeatureCollection", "features": features}


def read_outlines(run: Run) -> dict[str, Any]:
    """The content of locations.geojson."""
    run._require_own_folder()
    if run.is_builtin:
        return _world_outlines()
    try:
        return json.loads((run.path / "locations.geojson").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise LandfactorError(f"{run.path / 'locations.geojson'}: is missing. Run it again.") from None


def _builtin_folder(name: str) -> Path:
    known = {BUILTIN + path.name: path for path in BUILTIN_RUNS.glob("*")}
    if name not in known:
        raise LandfactorError(f"{name}: is no run that landfactor carries. {suggestion(name, known)}")
    return known[name]


def open_run(folder: "str | Path | Run") -> Run:
    """Open the folder that `run` wrote, or ``builtin:world``."""
    if isinstance(folder, Run):
        folder._require_own_folder()
        return folder
    if not isinstance(folder, str | os.PathLike):
        raise LandfactorError(f"The run is a {type(folder).__name__}. Give its folder, or what run returned.")
    if str(folder).lower().startswith(BUILTIN):
        folder = _builtin_folder(str(folder).lower())
    record = read_record(Path(folder))
    if record is None:
        raise LandfactorError(f"{folder}: is not a finished run. Give the folder that holds its run.json.")
    require_version(record, VERSION, Path(folder) / "run.json")
    edited = seal.edited_tables(Path(folder), record)
    if seal.is_record_edited(record):
        edited.append("run.json")
    if edited:
        warn(f"{folder}: {listing(edited)} changed after the run, so its numbers may not be the pipeline's.")
        record["edited"] = edited
    return Run(Path(folder), completed(record))


def just_written(folder: Path) -> Run:
    """The run that this process has sealed a moment ago, whose tables need no checking."""
    record = read_record(folder)
    assert record is not None
    return Run(folder, completed(record))


def chosen_indicators(run: Run, name: str | None) -> list[str]:
    known = list(run.record["indicators"])
    if name is not None and name not in known:
        raise LandfactorError(f'{run.label}: has no indicator "{name}". {suggestion(name, known)}')
    return known if name is None else [name]


def protect_runs(path: Path) -> None:
    """Refuse to write over what a run wrote."""
    target = path.resolve()
    for folder in target.parents:
        if record := read_record(folder):
            own = [(folder / name).resolve() for name in ("run.json", *record.get("files", ()))]
            if any(
                file in target.parents or (file.exists() and target.exists() and file.samefile(target)) for file in own
            ):
                raise LandfactorError(f"{path}: belongs to the run in {folder}. Give another name with --out.")
