"""`canopy` for the evidence that it was not tuned on: python tools/validate_evidence.py VALIDATION_FOLDER"""

import runpy
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import landfactor
from landfactor.models import canopy_velocity

run_case = runpy.run_path(str(Path(__file__).with_name("validate_land.py")))["run_case"]
PAIRS = 10
LEAST_HOURS = 8000
# The abstracts give no stand's height or leaf area, so these are assumed: z0 in m, LAI, leaves, and whether it is trees
SURFACES = {
    "woodland": (1.5, 4, "mixed", True),
    "moorland": (0.04, 1, "grass", False),
    "Douglas fir": (2.0, 8, "needle", True),
    "spruce": (1.5, 4, "needle", True),
}


def station_pairs(data: Path) -> list[pd.DataFrame]:
    """Hourly `wind` and `pm25` of the background stations that lie nearest to a weather station."""
    knmi = pd.read_csv(data / "knmi_hourly_2019.csv.gz")
    knmi["end"] = pd.to_datetime(knmi.YYYYMMDD.astype(str)) + pd.to_timedelta(knmi.HH, unit="h")
    winds = (knmi.pivot(index="end", columns="STN", values="FH") / 10).dropna(axis="columns", thresh=LEAST_HOURS)
    masts = pd.read_csv(data / "knmi_stations.csv", index_col="STN").reindex(winds.columns).dropna()
    rivm = pd.read_csv(data / "rivm_pm25_hourly_2019.csv", sep=";", skiprows=9, encoding="latin-1")
    rivm.index = pd.to_datetime(rivm.Einddatumtijd) - pd.Timedelta(hours=1)
    sites = pd.read_csv(data / "rivm_stations.csv", index_col="code").query(
        "type == 'achtergrond' and n >= @LEAST_HOURS"
    )
    latitudes, longitudes = masts.iloc[:, -2:].to_numpy().T
    nearest = []
    for code, site in sites.iterrows():
        degrees = np.hypot(latitudes - site.lat, (longitudes - site.lon) * np.cos(np.radians(site.lat)))
        nearest.append((degrees.min(), masts.index[degrees.argmin()], code))
    return [
        pd.DataFrame({"wind": winds[mast], "pm25": rivm[code].clip(lower=0)}).dropna()
        for _, mast, code in sorted(nearest)[:PAIRS]
    ]


def print_velocities(pairs: list[pd.DataFrame]) -> None:
    for name, (z0, lai, collector, is_tree) in SURFACES.items():
        velocities = [canopy_velocity(pair.wind.to_numpy(), z0, lai, collector, is_tree=is_tree) for pair in pairs]
        means = [100 * np.average(own, weights=pair.pm25) for own, pair in zip(velocities, pairs)]
        print(f"{name}: {np.median(means):.2f} ({min(means):.2f} to {max(means):.2f}) cm/s")
    for step, period in {"daily": "D", "monthly": "M"}.items():
        ratios = []
        for pair in pairs:
            velocity = canopy_velocity(pair.wind.to_numpy(), *SURFACES["woodland"][:3])
            coarse = pair.pm25.groupby(pair.index.to_period(period)).transform("mean")
            ratios.append((velocity * coarse).sum() / (velocity * pair.pm25).sum())
        print(f"Woodland under {step} PM2.5, over hourly: {np.median(ratios):.2f}")


def print_accounts(folder: Path, scratch: Path) -> None:
    dutch = run_case(folder, "brabant-limburg", scratch / "dutch")
    removal = pd.read_csv(dutch.path / "qualities.csv").query("location == 'ALL'").set_index("flow").current
    print(f"Dutch forest and pasture, kg/ha: {1e4 * removal['forest']:.1f} and {1e4 * removal['pasture/meadow']:.1f}")
    british = run_case(folder, "world-pm25", scratch / "british", region="GB")
    maps = british.maps
    above_bare = maps[british.record["indicators"]["pm25_removal"]["maps"]["flows"]["bare area"]] - maps.pm25_removal
    mean = float(above_bare.weighted(np.cos(np.radians(maps.y))).mean())
    print(f"The UK above bare ground, kt: {mean * british.record['area_km2']['GB']:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    validation = Path(sys.argv[1]).resolve()
    print_velocities(station_pairs(validation / "data/netherlands"))
    with tempfile.TemporaryDirectory() as temporary:
        print_accounts(validation, Path(temporary))
