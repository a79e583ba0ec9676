"""Draw docs/world.png from builtin:world, and the diagram docs/pixel.png."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap

import landfactor

DOCS = Path(__file__).parents[1] / "docs"
EQUAL_EARTH = "EPSG:8857"
T_HA_PER_KG_M2 = 10
LIMITS = [0, 10, 25, 50, 100, 150, 200]  # t C/ha
COLOURS = ["#92c5de", "#fff7d6", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#a63603", "#5e1c02"]
NO_VALUE = "#d9d9d9"


def draw_world() -> None:
    world = landfactor.open_run("builtin:world")
    rows = world.factors.query("indicator == 'biomass_carbon' and flow == 'arable' and kind == 'occupation'")
    places = world.locations.to_crs(EQUAL_EARTH)
    places["lacking"] = places.location.map(rows.set_index("location").value * T_HA_PER_KG_M2)
    places = places.sort_values("location", key=lambda codes: codes.str.len())  # provinces lie over their countries

    scale = ScalarMappable(BoundaryNorm(LIMITS, len(COLOURS), extend="both"), ListedColormap(COLOURS))
    figure, axes = plt.subplots(figsize=(9, 4.3), layout="constrained")
    places.plot(ax=axes, color=NO_VALUE)
    places.dropna().plot("lacking", ax=axes, cmap=scale.cmap, norm=scale.norm, edgecolor="#666666", linewidth=0.15)
    axes.set(xlim=(-1.35e7, 1.6e7), title="The carbon that arable land lacks against the natural vegetation")
    axes.margins(y=0.01)
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, shrink=0.7, pad=0.01, label="biomass_carbon, t C/ha")
    figure.savefig(DOCS / "world.png", dpi=130)


def draw_pixel() -> None:
    """The pixel of docs/concepts.md."""
    reference = 8.0
    farmed = 5.6
    left = 25  # the year in which farming ends
    recovered = left + 20

    figure, axes = plt.subplots(figsize=(8, 3.4), layout="constrained")
    axes.fill_between([0, left], farmed, reference, color="#fee391")
    axes.fill_between([left, recovered], [farmed, reference], reference, color="#92c5de")
    axes.axhline(reference, color="#2d6a4f", linestyle="--", linewidth=1)
    axes.plot([-6, 0, 0, left, recovered, 51], [reference, reference, farmed, farmed, reference, reference], "k")
    axes.text(22, 8.12, "Reference: the natural vegetation", color="#2d6a4f", ha="center")
    axes.text(left / 2, 6.8, "Occupation\n2.4 kg C/m2,\nfor each year of use", ha="center", va="center")
    axes.text(left + 0.7, 7.5, "Transformation\n0.5 x 20 yr x 2.4", va="center")
    axes.text(left / 2, 5.3, "Quality as arable land", ha="center")
    axes.set_xticks([0, left, recovered], ["Ploughed", "Left to nature", "20 years later"])
    axes.set_yticks([farmed, reference])
    axes.set(xlim=(-6, 51), ylim=(5, 8.6), ylabel="Soil carbon, kg C/m2")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "pixel.png", dpi=110)


if __name__ == "__main__":
    draw_world()
    draw_pixel()
