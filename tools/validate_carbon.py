"""Carbon and species loss against published values: python tools/validate_carbon.py VALIDATION_FOLDER"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import rasterio.features
import yaml

import landfactor
from landfactor.geo.regions import country_code
from landfactor.indicators.carbon.stocks import LAST_TROPICAL_ZONE
from landfactor.models import biomass_stock
from landfactor.parameters import bundled

LEAST_KM2 = 10_000  # of a country that is compared with Mo et al.
DECISIONS_CONTINENTS = {"Africa": "Africa", "America": "Americas", "Asia": "Asia", "Europe": "Europe", "NZ": "Oceania"}
FARMLAND_BANDS = ("pasture", "annual", "semiperennial", "perennial")
FARMLAND = ("agriculture", "pasture/meadow")
FLOW_OF_HABITAT = {
    "Cropland_Intense": "arable",
    "Pasture_Intense": "pasture/meadow",
    "Managed_forest_Intense": "forest, intensive",
    "Urban_Intense": "urban",
    "Urban_Minimal": "urban, green areas",
}


def case(folder: Path, name: str) -> dict[str, Any]:
    """The case's paths are relative to its file, so they are made absolute."""
    text = (folder / f"cases/{name}.yaml").read_text(encoding="utf-8").replace("../data/", f"{folder.as_posix()}/data/")
    return yaml.safe_load(text)


def agreement(ours: pd.Series, theirs: pd.Series) -> dict[str, float]:
    both = pd.DataFrame({"ours": ours, "theirs": theirs}).dropna().query("theirs > 0")
    ratio = both.ours / both.theirs
    return {
        "n": len(both),
        "rank": both.ours.rank().corr(both.theirs.rank()),
        "median ratio": ratio.median(),
        "within 2x": ratio.between(0.5, 2).mean(),
    }


def against_mo(folder: Path, run: landfactor.Run) -> dict[str, float]:
    """The reference stock over all of a country's land, which is the factor of a class without biomass there."""
    rows = run.factors.query("indicator == 'biomass_carbon' and flow == 'snow and ice' and kind == 'occupation'")
    assert set(rows.basis) == {"region"}
    ours = rows.set_index("location").value
    km2 = pd.Series(run.record["area_km2"])
    published = pd.read_csv(folder / "data/carbon/published_forest_carbon_mo2023.csv", keep_default_na=False)
    gigatonnes = published.groupby("location").potential_gt_c.sum()
    theirs = (gigatonnes * 1e6 / km2)[km2.index[km2 > LEAST_KM2]]
    world = rows.query("location == 'GLO'").iloc[0]
    return agreement(ours, theirs) | {"total ratio": world.value * world.area_km2 / 1e6 / gigatonnes.sum()}


def reference_run(folder: Path, out: Path, with_biome: bool, old_growth: str = "tropics") -> landfactor.Run:
    pipeline = case(folder, "world-carbon-species")
    inputs = {name: pipeline["inputs"][name] for name in ("ecozone", "climate_zone", *["biome"] * with_biome)}
    keys = {"inputs": inputs, "flows": ["snow and ice"], "indicators": {"biomass_carbon": {"old_growth": old_growth}}}
    return landfactor.run(pipeline | keys, out)


def against_the_decision(folder: Path, is_natural: bool) -> dict[str, float]:
    """The living carbon of `forest, natural` or else of `forest`, by zone and continent."""
    published = pd.read_csv(folder / "data/carbon/eu_2010_335_forest_carbon.csv")
    continent = published.region.str.extract(f"({'|'.join(DECISIONS_CONTINENTS)})")[0].map(DECISIONS_CONTINENTS)
    theirs = published.groupby(["gez", continent.rename("continent")]).c_veg.mean()
    forests = bundled("biomass_forest").set_index(["gez", "continent"])
    primary = biomass_stock(forests.agb_primary, forests.root_primary)
    secondary = biomass_stock(forests.agb_secondary, forests.root_secondary)
    is_primary = is_natural & (forests.index.get_level_values("gez") <= LAST_TROPICAL_ZONE)
    return agreement(pd.Series(np.where(is_primary, primary, secondary) * 10, forests.index), theirs)


def _bands(path: Path) -> dict[str, np.ndarray]:
    with rasterio.open(path) as file:
        values = file.read(masked=True).filled(0) * np.array(file.scales)[:, None, None]
        return dict(zip(file.descriptions, values))


def national_emissions(folder: Path, run: landfactor.Run) -> pd.DataFrame:
    """By state, the t CO2 and the hectares of new farmland, from Brazil's own stocks and by the same rule."""
    data = folder / "data/change"
    stocks = _bands(data / "brazil_carbon_stocks_published.tif")  # t C/ha; "other" land has none
    old, new = (_bands(data / f"brazil_land_shares_{year}.tif") for year in (2015, 2020))
    loss = {name: np.maximum(0, old[name] - new[name]) for name in old}
    gain = {name: np.maximum(0, new[name] - old[name]) for name in old}
    moved = np.maximum(1e-12, np.maximum(sum(loss.values()), sum(gain.values())))
    hectares = {(a, b): 1e4 * loss[a] * gain[b] / moved for a in old for b in FARMLAND_BANDS}
    tonnes = sum(area * np.maximum(0, stocks.get(a, 0) - stocks[b]) * 44 / 12 for (a, b), area in hectares.items())
    states = run.locations[run.locations.location != "BR"]
    with rasterio.open(data / "brazil_land_shares_2020.tif") as file:
        shapes = zip(states.to_crs(file.crs).geometry, range(1, len(states) + 1))
        state = rasterio.features.rasterize(shapes, file.shape, transform=file.transform).ravel()
    sums = {"tonnes": tonnes, "hectares": sum(hectares.values())}
    return pd.DataFrame({name: np.bincount(state, own.ravel())[1:] for name, own in sums.items()}, states.location)


def against_brazil(folder: Path, out: Path) -> dict[str, float]:
    """With the soil, which the national stocks include."""
    pipeline = case(folder, "brazil-change")
    pipeline["inputs"]["soc_reference"] = case(folder, "world-carbon-species")["inputs"]["soc_reference"]
    run = landfactor.run(pipeline | {"indicators": {"recent_luc_co2": {"discounting": "linear"}}}, out)
    theirs = national_emissions(folder, run)
    rows = run.factors[run.factors.flow.isin(FARMLAND) & (run.factors.basis == "occurs")]
    (weight,) = run.record["history"]["weights"]
    tonnes = (rows.value * rows.area_km2 * 1000 / weight).groupby(rows.location).sum()[theirs.index]
    changes = run.changes[run.changes.to.str.match("arable|permanent crops|pasture")]
    hectares = changes.groupby("location").area_km2.sum() * 100
    return agreement(tonnes / hectares, theirs.tonnes / theirs.hectares) | {
        "total ratio": tonnes.sum() / theirs.tonnes.sum()
    }


def against_scherer(folder: Path, run: landfactor.Run) -> dict[str, dict[str, float]]:
    published = pd.read_csv(folder / "data/biodiversity/CF_domain_country.csv", encoding="latin-1")
    published = published.assign(location=published.iso3cd.map(country_code, "ignore"))
    theirs = published.groupby(["habitat", "location"])[["CF_occ_avg_glo", "CF_tra_avg_glo"]].mean()
    ours = run.factors.query("indicator == 'species_loss'").set_index(["flow", "kind", "location"]).value.sort_index()
    return {
        habitat: agreement(ours[flow, "occupation"], theirs.CF_occ_avg_glo[habitat])
        | {"rank of to": agreement(ours[flow, "to"], theirs.CF_tra_avg_glo[habitat])["rank"]}
        for habitat, flow in FLOW_OF_HABITAT.items()
    }


def main(folder: Path, scratch: Path) -> None:
    checks = {"Mo et al., with biome": against_mo(folder, reference_run(folder, scratch / "run", with_biome=True))}
    for old_growth in ("tropics", "everywhere", "nowhere"):
        run = reference_run(folder, scratch / "run", with_biome=False, old_growth=old_growth)
        checks[f"Mo et al., old growth {old_growth}"] = against_mo(folder, run)
    checks["Decision 2010/335, natural forest"] = against_the_decision(folder, is_natural=True)
    checks["Decision 2010/335, used forest"] = against_the_decision(folder, is_natural=False)
    checks["Brazil's national stocks"] = against_brazil(folder, scratch / "run")
    checks |= against_scherer(folder, landfactor.open_run("builtin:world"))
    print(pd.DataFrame(checks).T.round(2).to_string(na_rep=""))


if __name__ == "__main__":
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
