"""SOC, LANCA and the index against GLAM and EF: python tools/validate_land.py VALIDATION_FOLDER"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import landfactor

FLOWS = ["arable, non-irrigated, intensive", "pasture/meadow", "urban, continuously built"]
FORESTS = ["forest, primary", "forest, extensive", "forest, intensive"]
EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK".split()  # noqa: SIM905
LANCA = ["erosion", "groundwater_regeneration", "mechanical_filtration", "physicochemical_filtration"]


def corrected_glam(folder: Path) -> pd.DataFrame:
    """Two of its columns are in other units than they seem, and some countries' SOC rows are copies of others'."""
    table = pd.read_csv(folder / "data/published/glam_2024_occupation.csv", keep_default_na=False, na_values=[""])
    corrupt = pd.read_csv(folder / "tables/glam_soc_corrupt_rows.csv", keep_default_na=False).location
    return table.assign(
        mechanical_filtration=table.mechanical_filtration * 3.65,  # from cm/d
        physicochemical_filtration=table.physicochemical_filtration / 100,  # from cmol/m2
        soc=table.soc.mask(table.location.isin(corrupt)),
    )


def run_case(folder: Path, name: str, out: Path, **changes: object) -> landfactor.Run:
    """The case under pipeline version 2. Its paths are relative to its file, so they are made absolute."""
    import yaml

    text = (folder / f"cases/{name}.yaml").read_text(encoding="utf-8").replace("../data/", f"{folder.as_posix()}/data/")
    return landfactor.run(yaml.safe_load(text) | {"version": 2} | changes, out)


def agreement(run: landfactor.Run, table: pd.DataFrame | Path, indicator: str, flows: list[str] | None) -> pd.DataFrame:
    summary = landfactor.compare(run, table, indicator=indicator, flows=flows).summary
    return summary.set_index("flow")[["shared", "rank_correlation", "median_ratio"]]


def pairs_against_ef(run: landfactor.Run, ef_table: Path) -> pd.DataFrame:
    """For each change, how the countries' sums of `from` and `to` agree, and how many are a credit."""
    ours = run.factors.query("indicator == 'soil_quality_index'")
    theirs = pd.read_csv(ef_table, keep_default_na=False).drop_duplicates(["flow_uuid", "location"])
    joined = ours.merge(theirs[["flow_uuid", "location", "value"]], on=["flow_uuid", "location"], suffixes=("", "_ef"))
    factors = joined.set_index(["kind", "flow", "location"]).sort_index()[["value", "value_ef"]]
    rows = {}
    for flow in FLOWS:
        change = (factors.loc["from", FORESTS[0]] + factors.loc["to", flow]).dropna()
        rows[flow] = {
            "shared": len(change),
            "rank_correlation": change.corr("spearman").value.value_ef,
            "median_ratio": (change.value / change.value_ef).median(),
            "credits": (change.value < 0).sum(),
            "credits in EF": (change.value_ef < 0).sum(),
        }
    return pd.DataFrame(rows).T


def main(folder: Path, scratch: Path) -> None:
    glam = corrected_glam(folder)
    found = {}
    for case in ("world-soc", "world-soc-ipcc"):
        for rules in ("glam", "nominal"):
            run = run_case(folder, case, scratch / case, indicators={"soc": {"rules": rules}}, flows=FLOWS)
            found[f"{case}, {rules}"] = agreement(run, glam, "soc", FLOWS)
    run = run_case(folder, "world-lanca", scratch / "glam", lanca="glam", indicators=LANCA, flows=FLOWS)
    found |= {f"{name}, glam": agreement(run, glam, name, FLOWS) for name in LANCA}
    run = run_case(folder, "world-lanca", scratch / "ef")
    ef_table = folder / "data/published/ef_soil_quality_index.csv.gz"
    index = agreement(run, ef_table, "soil_quality_index", None)
    found["index against EF"] = index.loc[[*FLOWS, *FORESTS]]
    print(pd.concat(found).round(2).to_string())
    print(f"\nThe index over all {len(index)} flows, medians\n{index.median().round(2).to_string()}")
    print(f"\nFrom primary forest, against EF\n{pairs_against_ef(run, ef_table).round(2).to_string()}")
    brazil = run.factors.query("indicator == 'soil_quality_index' and location == 'BR' and kind == 'occupation'")
    print(f"\nBrazil's index\n{brazil.set_index('flow').value[[*FORESTS, 'arable']].round().to_string()}")
    run = run_case(
        folder, "world-lanca", scratch / "erosion", indicators=["erosion"], weighting="occurs", flows=["arable"]
    )
    arable = run.factors.query("kind == 'occupation' and flow == 'arable'").set_index("location")
    in_eu = arable[arable.index.isin(EU) & (arable.basis == "occurs")]
    eu_mean = (in_eu.value * in_eu.area_km2).sum() / in_eu.area_km2.sum()
    print(f"\nErosion of arable land, t/ha/yr: {10 * eu_mean:.1f} in the EU, {10 * arable.value['BR']:.1f} in Brazil")


if __name__ == "__main__":
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
