"""The four PM2.5 models against measurements: python tools/validate_deposition.py VALIDATION_FOLDER [PLOT.png]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from landfactor import models
from landfactor.models import aerodynamics, canopy

SURFACES = {"needle": "Needleleaf", "broad": "Broadleaf", "grass": "Grass"}
A1 = {"needle": 0.0043, "broad": 0.0043, "grass": 0.0054}  # Zhang and He 2014
SECONDS_A_YEAR = 8766 * 3600


def measurements(data: Path) -> pd.DataFrame:
    rows = pd.read_csv(data / "deposition/deposition_velocities.csv")
    rows = rows[rows.surface.isin(SURFACES) & rows.diameter_um.between(0.1, 2.5)]
    return rows.assign(measured=rows.vd_cm_s / 100, log_ratio=np.log((rows.z - rows.d) / rows.z0))


def by_canopy(row) -> float:
    area = row.lai if row.surface == "grass" else max(row.lai, canopy.LEAST_TREE_AREA)
    return float(canopy.velocity_at(np.array(row.ustar), row.log_ratio, canopy.COLLECTORS[row.surface], area))


def by_roughness(row) -> float:
    resistance = row.log_ratio / (aerodynamics.KARMAN * row.ustar) + 1 / (A1[row.surface] * row.ustar)
    return aerodynamics.SETTLING_VELOCITY + 1 / resistance


def by_own_kernel(model: str, row) -> float:
    """One dry hour under the measured wind, before any resuspension."""
    weather = models.SiteWeather(
        wind_speed=row.wind,
        temperature=row.temperature,
        solar_radiation=0,
        cloud_cover=1,
        precipitation=0,
        relative_humidity=0.8,
        pm25=1,
    )
    wind = models.WindSetting("local", row.z)
    return (
        float(models.pm25_removal(weather, row.lai, row.height, model=model, wind=wind).deposited)
        / 1e-9
        / SECONDS_A_YEAR
    )


def kept_shares(data: Path) -> dict[str, float]:
    """What each published model does not resuspend over the Svartberget year, at LAI 4 and 15 m."""
    year = pd.read_csv(data / "sweden/svartberget_2019_hourly.csv")
    weather = models.SiteWeather(
        wind_speed=year.wind,
        temperature=year.air_temperature + 273.15,
        solar_radiation=year.radiation,
        cloud_cover=0.6,
        precipitation=year.rain,
        relative_humidity=year.humidity / 100,
        pm25=5,
    )
    removals = {
        model: models.pm25_removal(weather, 4, 15, model=model) for model in ("roughness", "leaf_area", "cipam")
    }
    return {model: float(found.removed / found.deposited) for model, found in removals.items()}


def study_means(data: Path) -> pd.DataFrame:
    """Net velocities in m/s, for each surface and study whose mean measurement is positive."""
    rows = measurements(data)
    kept = kept_shares(data)
    rows["canopy"] = rows.apply(by_canopy, axis=1)
    rows["roughness"] = rows.apply(by_roughness, axis=1) * kept["roughness"]
    for model in ("leaf_area", "cipam"):
        rows[model] = [by_own_kernel(model, row) * kept[model] for row in rows.itertuples()]
    means = rows.groupby(["surface", "study"])[["measured", "canopy", *kept]].mean()
    return means[means.measured > 0]


def scores(means: pd.DataFrame) -> pd.DataFrame:
    ratios = means.drop(columns="measured").div(means.measured, axis=0)
    table = ratios.groupby("surface").median().loc[list(SURFACES)].rename(SURFACES).T
    table["All"] = ratios.median()
    for factor in (2, 3):
        table[f"Within {factor}"] = ((ratios > 1 / factor) & (ratios < factor)).sum()
    return table


def towers(data: Path) -> pd.DataFrame:
    """Mean modelled over mean measured u*, and the correlation of the half-hours."""
    rows = {}
    for site in pd.read_csv(data / "deposition/towers/sites.csv").itertuples():
        records = pd.read_csv(data / f"deposition/towers/{site.site}.csv").dropna()
        wind = models.WindSetting("local", site.z)
        height = records.get("height", site.height)
        weather = (records.wind, records.air_temperature + 273.15, records.radiation, 0.5)
        modelled = {
            "canopy": canopy.friction(records.wind, canopy.log_height_ratio(canopy.forest_z0(height), wind), wind),
            "roughness": models.friction_velocity(*weather, *models.canopy_roughness(site.lai, height), wind),
        }
        rows[site.site] = {"cover": site.cover, "forest": bool(site.forest)}
        for model, ustar in modelled.items():
            pairs = pd.DataFrame({"modelled": ustar, "measured": records.ustar}).dropna()
            rows[site.site][model] = pairs.modelled.mean() / pairs.measured.mean()
            rows[site.site][f"{model} r"] = pairs.modelled.corr(pairs.measured)
    return pd.DataFrame.from_dict(rows, orient="index")


def plot(means: pd.DataFrame, path: Path) -> None:
    import matplotlib.pyplot as plt

    names = list(means.columns.drop("measured"))
    figure, axes = plt.subplots(1, len(names), figsize=(11, 3.4), sharex=True, sharey=True, layout="constrained")
    limits = np.array([0.005, 10])
    for model, axis in zip(names, axes):
        axis.fill_between(limits, limits / 3, limits * 3, color="0.92", label="Within a factor 3")
        axis.plot(limits, limits, color="0.5", linewidth=0.8)
        for (surface, rows), marker in zip(means.groupby("surface"), "^os"):
            axis.scatter(100 * rows.measured, 100 * rows[model], s=20, marker=marker, label=SURFACES[surface])
        axis.set(title=model, xscale="log", yscale="log", xlim=limits, ylim=limits, xlabel="Measured, cm/s", aspect=1)
    axes[0].set_ylabel("Modelled, net, cm/s")
    axes[1].legend(loc="upper left", fontsize=8)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "data"
    found = study_means(folder)
    print(f"Modelled over measured deposition velocity, for {len(found)} study means\n{scores(found).round(2)}\n")
    print(f"Modelled over measured u*\n{towers(folder).round(2).to_string()}")
    if len(sys.argv) > 2:
        plot(found, Path(sys.argv[2]))
