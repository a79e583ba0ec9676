"""The potential loss of species: Scherer et al.'s factors for each ecoregion and habitat, looked up for each pixel."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import LandfactorError, about, listing, suggestion
from landfactor.flows import ef_class
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.parameter_tables import parameter_table
from landfactor.indicators.protocol import Indicator, Options, Setup, Unit
from landfactor.indicators.zones import look_up
from landfactor.parameters import bundled
from landfactor.sources import download
from landfactor.tables.reader import TableOptions, read_table

CATALOG_ENTRY = "scherer-factors"
HABITATS = tuple(
    f"{use}_{intensity}"
    for use in ("Cropland", "Pasture", "Managed_forest", "Plantation", "Urban")
    for intensity in ("Minimal", "Light", "Intense")
)
NATURAL = "natural"  # in place of a habitat: the reference itself
NATURAL_CLASSES = ("forest, natural", "forest, primary", "shrub land", "grassland, not used", "unspecified, natural")
PROXY_SHARE = "proxy_share"  # a column of factors.csv
MOST_FACTOR = 1e-3  # PDF/m2 or PDF yr/m2; the published table stays far below it
NO_HABITAT = "the method has no habitat for it"
_PUBLISHED_START = b'"realm","biome","eco_id"'
_SOURCE = "Scherer et al. 2023"
_NOT_ZERO = "The source counts this natural class as minimally used land, so it is not 0. See the option natural."
_REMARKS = {
    **dict.fromkeys(NATURAL_CLASSES, _NOT_ZERO),
    "forest": "The source counts plain forest as intense forestry, so leaving it is a large credit. Name its kind.",
    "unspecified": "The source counts unspecified land as intense urban land.",
    "permanent crops": "The source counts permanent crops as cropland, not as plantations.",
    "arable, greenhouse": "The source counts greenhouses as light urban land.",
}


class SpeciesOptions(Options):
    factors: FilePath | None = Field(None, description="Scherer et al.'s `CF_domain.csv`; else `fetch` downloads it")
    approach: Literal["average", "marginal"] = Field("average", description="Which of the table's factors to take")
    scope: Literal["global", "regional"] = Field(
        "global", description="`regional` gives shares of each ecoregion's own species, which are no global loss"
    )
    natural: Literal["source", "zero"] = Field(
        "source", description="`zero` gives five natural classes no loss, which is not GLAM's way"
    )
    flows: FilePath | None = Field(None, description='Rows of land_class and habitat, as in "Plantation_Intense"')

    def downloads(self) -> dict[str, str]:
        return {"factors": CATALOG_ENTRY} if self.factors is None else {}

    def column(self, kind: Literal["occ", "tra"]) -> str:
        approach = {"average": "avg", "marginal": "mar"}[self.approach]
        return f"CF_{kind}_{approach}_{self.scope[:3]}"


def _habitat(written: str) -> str:
    if written not in HABITATS:
        raise LandfactorError(f'"{written}" is no habitat. {suggestion(written, HABITATS)}')
    return written


def _as_published(path: str) -> TableOptions:
    """The options to read the file with.

    The published file is Latin-1, which needs no warning. A copy that was saved anew is read as any table is.
    """
    with suppress(OSError), open(path, "rb") as file:
        if file.read(len(_PUBLISHED_START)) == _PUBLISHED_START:
            return TableOptions(encoding="latin-1")
    return TableOptions()


def _read_factors(path: str, options: SpeciesOptions) -> pd.DataFrame:
    """The factors by ecoregion, with a column for each habitat under `occupation`, `to` and `is_proxy`."""
    columns = {"occupation": options.column("occ"), "to": options.column("tra")}
    table = read_table(path, ["eco_id", "habitat", *columns.values()], _as_published(path))
    rows = pd.DataFrame({name: table.numbers(column, gaps=True) for name, column in columns.items()})
    table.refuse(
        (rows.abs() > MOST_FACTOR).any(axis="columns").to_numpy(),
        lambda row: f"has a factor of {rows.iloc[row].abs().max():g}. Give fractions of all species for each m2.",
    )
    quality = f"quality_{options.scope[:3]}"
    rows["is_proxy"] = np.array(table.text(quality)) != "original" if table.has(quality) else np.nan
    keys = pd.MultiIndex.from_arrays([table.numbers("eco_id"), table.each(table.text("habitat"), _habitat)])
    if keys.has_duplicates:
        raise LandfactorError(
            f"{table.where(int(keys.duplicated().argmax()))}: repeats an ecoregion and habitat. Give CF_domain.csv, "
            "which has one row for each, and not a table by species group."
        )
    every_column = pd.MultiIndex.from_product([rows.columns, HABITATS])
    return rows.astype(float).set_axis(keys).unstack().reindex(columns=every_column)


@dataclass(frozen=True)
class SpeciesLoss:
    options: SpeciesOptions
    file: str
    factors: pd.DataFrame  # see `_read_factors`
    flows: pd.DataFrame  # by land class
    habitats: Mapping[str, str | None]  # of each land class
    locations: int

    def variant(self, flow: str) -> str | None:
        return self.habitats[flow]

    def assess(self, land: Land) -> Assessment:
        places = self.factors.index.get_indexer(land["ecoregion"])
        nothing = np.where(places >= 0, 0.0, np.nan)

        def looked_up(column: str, habitat: str | None) -> Array:
            if habitat is None:
                return np.full(len(land), np.nan)
            return nothing if habitat == NATURAL else look_up(self.factors[column, habitat], places)

        with_habitat = [share > 0 for name, share in land.shares.items() if self.habitats[ef_class(name)]]
        return Assessment(
            reference=nothing,
            under=lambda habitat: looked_up("occupation", habitat),
            to=lambda habitat: looked_up("to", habitat),
            shares={PROXY_SHARE: lambda habitat: looked_up("is_proxy", habitat)},
            reasons={
                "lake_or_ice": land["ecoregion"] < 0,  # WWF's codes -9998 and -9999
                "other_ecoregion": places < 0,
                "no_habitat": np.full(len(land), bool(land.shares)) & ~np.any(with_habitat, axis=0),
            },
        )

    def lacking(self, flow: str) -> tuple[str, Array] | None:
        return None if self.habitats[ef_class(flow)] else (NO_HABITAT, np.ones(self.locations, bool))

    def remark(self, flow: str) -> str:
        is_the_sources = self.flows.status[flow] != "user" and self.habitats[flow] != NATURAL
        return _REMARKS.get(flow, "") if is_the_sources else ""

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            columns = listing([self.options.column("occ"), self.options.column("tra")])
            return [
                Parameter("factors", f"{Path(self.file).name}: {columns}", "", _SOURCE, "confirmed"),
                option_parameter(self.options, "approach", "", _SOURCE, "confirmed"),
                option_parameter(self.options, "scope", "", _SOURCE, "confirmed"),
            ]
        if self.habitats[flow] == NATURAL:
            return [Parameter("habitat", NATURAL, "", "The option natural: zero; model-labelled", "user")]
        row = self.flows.loc[flow]
        return [Parameter("habitat", self.habitats[flow] or "none", "", row.source, row.status)]


def _flow_table(options: SpeciesOptions) -> pd.DataFrame:
    # A user's row may only name a habitat that the table has, so it gets a passing row for each.
    passing = pd.DataFrame({"land_class": [f"habitat {name}" for name in HABITATS], "habitat": HABITATS})
    table = parameter_table(pd.concat([bundled("species_flows"), passing]), ["land_class"], options, "flows")
    return table.drop(passing.land_class)


def _build(options: SpeciesOptions, context: Context) -> SpeciesLoss:
    flows = _flow_table(options)
    habitats = {flow: habitat if isinstance(habitat, str) else None for flow, habitat in flows.habitat.items()}
    if options.natural == "zero":
        habitats |= {flow: NATURAL for flow in NATURAL_CLASSES if flows.status[flow] != "user"}
    with about("factors"):
        file = options.factors or download.shipped_file(CATALOG_ENTRY)
        factors = _read_factors(file, options)
    return SpeciesLoss(options, file, factors, flows, habitats, len(context.region.locations))


def _adapt(indicator: Indicator, options: SpeciesOptions, setup: Setup) -> Indicator:
    marks = {"marginal": options.approach == "marginal", "natural classes at 0": options.natural == "zero"}
    marks["regional loss"] = options.scope == "regional"
    indicator = replace(indicator, mark=", ".join(mark for mark, holds in marks.items() if holds))
    if options.scope == "global":
        return indicator
    summary = "The share of an ecoregion's own species that may disappear from it, against its natural habitat."
    limit = "Regional factors are shares of each ecoregion's own species, so their sum is no global loss."
    return replace(indicator, summary=summary, limits=[*indicator.limits, limit])


SPECIES_LOSS = Indicator(
    name="species_loss",
    title="Species loss",
    summary="The share of the world's plant and vertebrate species that may die out, against the natural habitat.",
    citation="Scherer et al. 2023, as in GLAM 1.0; EF flows after Scherer et al. 2021",
    unit=Unit("PDF/m2", result="PDF yr"),
    inputs=["ecoregion"],
    limits=(
        "WWF's map of ecoregions is not for commercial use; its terms allow science, conservation and education.",
        "The factors have no error range. proxy_share is the part of a factor's land whose value is a proxy.",
        "Transformation factors are the source's own, so regeneration and transformation do not apply.",
        "Insects, fungi and soil life are left out, and two farms of one intensity class are not told apart.",
        "Never add or compare these results with those of LC-IMPACT 1, which are 15 to 29 times larger.",
    ),
    more_is_worse=True,
    is_relative=True,
    gives_own_to=True,
    shares=[PROXY_SHARE],
    options=SpeciesOptions,
    remedies={
        "other_ecoregion": "their code is not in the table. Give WWF's ECO_ID, not RESOLVE's.",
        "no_habitat": "the method has no factor for wetlands, bare area, or snow and ice.",
    },
    adapt=_adapt,
    build=_build,
)
