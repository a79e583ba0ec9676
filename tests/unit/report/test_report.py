"""The report's figures are read back from its HTML and set against what went into the run."""

import base64
import io
import json
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from expected_warnings import CREDIT, ILLUSTRATIVE, NO_LAND_USE, VERSION_1, expecting
from jobs import occupation, soc_pipeline, write_region, write_tif
from lxml import html
from PIL import Image
from rasterio.windows import Window

import landfactor
from landfactor.report import factors, flow_pictures, picture
from landfactor.report.legend import fitted_classes, palette_places
from landfactor.report.run_report import write_report
from landfactor.report.scales import NO_VALUE, PALETTE, ZERO, ColourScale
from landfactor.runs.folder import read_run_table

pytestmark = expecting(
    CREDIT, ILLUSTRATIVE, NO_LAND_USE, VERSION_1, "A polygon has edges of over 270 degrees", "pixels have no value"
)

LOSS = 0.3  # of the stock, under the arable land of `soc_pipeline`


class Page:
    def __init__(self, run):
        self.run, self.source = run, (run.path / "report.html").read_text(encoding="utf-8")
        self.tree = html.fromstring(self.source)
        self.tree.get_element_by_id("explorer-all").drop_tree()  # hidden without scripts
        self.text = " ".join(self.tree.find("body").text_content().split())

    def map(self):
        return self.tree.xpath("//svg[@class='map']")[0]

    def place(self, x, y):
        """Where the axes' labels say that a coordinate is."""
        found = []
        for anchor, axis, wanted, offset in (("middle", "x", x, 0), ("end", "y", y, 4)):
            labels = self.map().xpath(f"text[@class='{anchor} faint']")
            values = [float(re.sub("[^-0-9.]", "", t.text)) * (-1 if t.text[-1] in "WS" else 1) for t in labels]
            if axis == "x" and "°" in labels[0].text:
                values = np.unwrap(values, period=360)
                wanted += 360 * round((np.mean(values) - wanted) / 360)
            found.append(np.polyval(np.polyfit(values, [float(t.get(axis)) - offset for t in labels], 1), wanted))
        return found

    def colour(self, x, y):
        across, down = self.place(x, y)
        for element in reversed(self.map().xpath(".//image")):
            image = Image.open(io.BytesIO(base64.b64decode(element.get("href").split(",")[1]))).convert("RGBA")
            left, top, width, height = (float(element.get(key)) for key in ("x", "y", "width", "height"))
            column, row = (across - left) / width * image.width, (down - top) / height * image.height
            if 0 <= column < image.width and 0 <= row < image.height:
                *colour, opacity = image.getpixel((int(column), int(row)))
                if opacity:
                    return "#" + bytes(colour).hex()
        return None

    def bar_colour(self, value):
        """The colour that the bar's labels give to a value."""
        bar = self.tree.xpath("//svg[@class='bar']")[0]
        labels = [text.text.replace("−", "-").replace(",", "") for text in bar.xpath("text[@y='52']")]
        limits = sorted([0, *(float(text) for text in labels if text != "no value")])
        return bar.xpath("path/@fill")[ZERO if value == 0 else np.searchsorted(limits, value)]

    def border_corners(self):
        rings = self.tree.get_element_by_id("borders").get("d").split("M")[1:]
        steps = [np.array([step.split() for step in ring.split("l")], float) for ring in rings]
        return np.concatenate([ring.cumsum(0) for ring in steps]) / 10


def report(folder, region, stock=50.0, **more):
    region = write_region(folder / "region.geojson", region) if isinstance(region, dict) else region
    return Page(landfactor.run(soc_pipeline(region, stock, **more), folder / "run"))


def quarters(folder, west, north, step):
    """Stocks whose factors lie in four different classes."""
    return {"path": write_tif(folder / "stock.tif", np.array([[10.0, 50], [90, 160]]), west, north, step)}


@pytest.fixture(scope="module")
def demo(demo_run, tmp_path_factory):
    folder = shutil.copytree(demo_run.path, tmp_path_factory.mktemp("report") / "unpublished")
    run = landfactor.Run(folder, {key: value for key, value in demo_run.record.items() if key != "files"})
    write_report(run)
    return Page(run)


def test_the_demo_says_first_that_it_is_illustrative(demo):
    banner = demo.tree.xpath("//p")[0].text_content()
    assert "illustrative" in banner and "canopy_height" in banner and "land_use" not in banner
    assert all("illustrative" in figure.text_content() for figure in demo.tree.xpath("//svg[@role='img']"))


def test_no_folder_is_named_and_nothing_is_fetched(demo):
    folders = {
        file["path"].rpartition("/")[0] for found in demo.run.record["inputs"].values() for file in found["files"]
    }
    assert not any(folder in demo.source for folder in (*folders, "unpublished"))
    assert not demo.tree.xpath("//script[@src]|//link")
    assert all(address.startswith(("#", "data:")) for address in demo.tree.xpath("//@href|//@src"))


def test_the_flow_table_has_the_factors_in_both_units(demo):
    cells = demo.tree.xpath("//section[@id='pm25_removal']//tr[td[1]='forest, intensive']/td")
    value = occupation(demo.run, "pm25_removal").value["SE", "forest, intensive"]
    shown = [float(cells[column].text_content()) for column in (1, 4, 5)]
    assert shown == pytest.approx([value * 1e4, value, value * 10], rel=1e-3)


def test_pm25_has_its_surfaces_and_reference(demo):
    section = demo.tree.get_element_by_id("pm25_removal")
    assert len(section.xpath(".//svg[@class='boxes']")) == 3  # the factor, z0 and LAI
    rows = section.xpath(".//tr[td[2]='41 boreal coniferous forest']")
    table = read_run_table(demo.run.path / "pm25_reference.csv").set_index("ecozone")
    assert [float(cell.text) for cell in rows[0][2:4]] == pytest.approx(list(table.loc[41, ["z0", "lai"]]), rel=1e-3)
    assert "11 tropical rainforest" not in section.text_content()


def test_a_box_plots_mean_lies_where_its_axis_says(demo):
    plot = demo.tree.xpath("//svg[@class='boxes']")[0]
    axis = [(float(t.get("x")), float(t.text.replace("−", "-"))) for t in plot.xpath("text[@class='middle faint']")]
    drawn = np.polyval(np.polyfit(*zip(*axis), 1), [float(x) for x in plot.xpath("g/circle/@cx")])
    rows = read_run_table(demo.run.path / "distributions.csv")
    rows = rows[(rows.indicator == "pm25_removal") & (rows.layer == "factor")]
    means = rows.nlargest(len(drawn), "area_km2")["mean"] * 1e4
    assert sorted(drawn) == pytest.approx(sorted(means), abs=0.01)


def test_the_qgis_style_colours_the_files_values_as_the_report_does(demo):
    shader = ElementTree.parse(demo.run.path / "maps" / "pm25_removal.qml").find(".//colorrampshader")
    assert shader.get("colorRampType") == "DISCRETE"
    with rasterio.open(demo.run.path / "maps" / "pm25_removal.tif") as file:
        values = file.read(1, masked=True).compressed()[::101]
    for value in values[np.abs(values) > 1e-9]:
        item = next(item for item in shader if value <= float(item.get("value")))
        assert item.get("color") == demo.bar_colour(value * 1e4)
    assert all("kg/ha/yr (illustrative)" in item.get("label") for item in shader)


@pytest.mark.parametrize("crs, resolution", [("EPSG:4326", 0.25), ("EPSG:3035", "20 km"), ("EPSG:4326", 0.003)])
def test_colours_and_borders_lie_where_the_axes_say(tmp_path, crs, resolution):
    grid = {"resolution": resolution, "crs": crs}
    page = report(tmp_path, {"box": (20, 56, 24, 60)}, quarters(tmp_path, 20, 60, 2), grid=grid, flows=["arable"])
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    drawn = [page.colour(*move(x, y)) for x, y in ((21, 59), (23, 59), (21, 57), (23, 57))]
    assert drawn == [page.bar_colour(LOSS * stock) for stock in (10, 50, 90, 160)]
    assert len(set(drawn)) == 4
    for corner in ((20, 56), (24, 60), (20, 60)):
        assert np.hypot(*(page.border_corners() - page.place(*move(*corner))).T).min() < 1
    assert ("mean of about 2 × 2 pixels" in page.text) == (resolution == 0.003)


def test_a_region_astride_180_degrees_is_drawn_in_one_piece(tmp_path):
    stock = np.where(np.arange(360) < 180, 20.0, 100.0) * np.ones((4, 1))
    stock = {"path": write_tif(tmp_path / "stock.tif", stock, -180, -15, 1)}
    page = report(
        tmp_path, {"isles": (178, -18, -179, -16), "hut": shapely.Point(-178.5, -17.5)}, stock, resolution=0.1
    )
    assert [page.colour(x, -17) for x in (179, -179.5)] == [page.bar_colour(LOSS * stock) for stock in (100, 20)]
    assert page.place(-179, -17)[0] - page.place(178, -17)[0] > 400
    assert page.border_corners()[:, 0].max() == pytest.approx(page.place(-179, -17)[0], abs=1)
    (dot,) = page.map().xpath(".//circle")
    assert [float(dot.get("cx")), float(dot.get("cy"))] == pytest.approx(page.place(-178.5, -17.5), abs=1)
    assert dot.get("fill") == page.bar_colour(LOSS * 20)


@pytest.mark.parametrize("others", [{}, {"far": (23.5, 56.5, 23.5004, 56.5002)}])
def test_points_and_tiny_stands_get_dots_in_their_colour(tmp_path, others):
    region = {"stand": (20.51, 59.51, 20.5104, 59.5102)} | others if others else {"tower": shapely.Point(20.5, 59.5)}
    page = report(tmp_path, region, quarters(tmp_path, 20, 60, 2), resolution=0.002)
    expected = [page.bar_colour(LOSS * stock) for stock in (10, 160)]
    assert page.map().xpath(".//circle/@fill") == expected[: len(region)]


def test_many_locations_are_merged_and_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(picture, "MAX_CIRCLES", 10)
    monkeypatch.setattr(factors, "MAX_LOCATIONS", 20)
    monkeypatch.setattr("landfactor.runs.folder.ROWS_AT_ONCE", 100)
    places = [(20.125 + x / 2, 56.125 + y / 2) for x in range(8) for y in range(8)]
    region = {f"plot {number}": shapely.Point(place) for number, place in enumerate(places)}
    page = report(tmp_path, region, quarters(tmp_path, 20, 60, 2), resolution=0.01, flows=["arable"])
    assert not page.map().xpath(".//circle") and len(page.map().xpath(".//image")) == 2
    assert page.colour(*places[0]) == page.bar_colour(LOSS * 90)
    assert "the largest 20 of 64 locations" in page.text
    counts = page.tree.xpath("//h3[.='Factors by basis']/following-sibling::div[1]//td")[1:4]
    assert sum(int(cell.text.replace(",", "")) for cell in counts) == len(occupation(page.run))


def test_factors_that_are_all_zero_are_drawn_as_zero(tmp_path):
    page = report(tmp_path, {"box": (20, 56, 24, 60)}, land_use={"value": "forest"})
    assert page.colour(22, 58) == PALETTE[ZERO]
    assert "zero wherever it has a value" in page.text


def test_a_run_without_land_use_names_the_flow_that_it_maps(tmp_path):
    pipeline = soc_pipeline(write_region(tmp_path / "region.geojson", {"box": (20, 56, 24, 60)}), flows=["urban"])
    del pipeline["inputs"]["land_use"]
    page = Page(landfactor.run(pipeline, tmp_path / "run"))
    assert "show its first flow, urban, as if" in page.text
    assert page.colour(22, 58) == page.bar_colour(occupation(page.run).value["box", "urban"] * 10)


def test_flows_that_are_mapped_nowhere_have_no_map(tmp_path):
    page = report(tmp_path, {"box": (20, 56, 24, 60)}, flows=["urban"])
    assert "There is no map" in page.text and not page.tree.xpath("//svg[@class='map']")


def test_users_text_stays_text(tmp_path):
    names = ["<b>north</b> & 'co'", "=1+1", "NA", "007"]
    region = {name: (20 + number, 56, 21 + number, 57) for number, name in enumerate(names)}
    page = report(tmp_path, region, {"value": 50, "citation": "<i>Soil</i> {{ 1 }}"}, name="</title><u>Åsa</u>")
    assert page.tree.findtext(".//title") == page.tree.findtext(".//h1") == "</title><u>Åsa</u>"
    rows = page.tree.xpath("//table[.//th='Location']/tbody/tr")
    assert sorted(row[0].text for row in rows) == sorted(names)
    assert all("15" in row.text_content() for row in rows)
    assert "<i>Soil</i> {{ 1 }}" in page.text


def test_twelve_maps_of_pure_noise_fit_the_budget():
    classes = np.random.default_rng(0).integers(0, NO_VALUE + 1, (picture.MAX_CELLS // 1500, 1500), np.uint8)
    assert 12 * len(picture.png(classes)) < 7.5e6  # all the rest of such a report takes under 2 MB


@pytest.mark.parametrize("highest", [1e-9, 0.37, 15, 30, 74, 1e7])
def test_a_value_lies_in_the_class_that_is_labelled_so(highest):
    values = np.linspace(-highest, highest, 200)
    scale = ColourScale.fitting(values)
    for value, place in zip(values, scale.classes(values)):
        text = scale.labels()[place].replace("−", "-").replace(",", "")
        low, high = re.sub("(.*) or less", r"-inf to \1", re.sub("over (.*)", r"\1 to inf", text)).split(" to ")
        assert float(low) < value <= float(high)
    assert np.bincount(scale.classes(values)).max() < 0.2 * len(values)


def test_a_few_extremes_do_not_bleach_the_map():
    values = np.append(np.linspace(-1, 1, 1001), [1e6, -1e9, np.nan])
    classes = ColourScale.fitting(values).classes(values)
    assert set(classes[:1001]) == set(range(len(PALETTE)))
    assert list(classes[1001:]) == [len(PALETTE) - 1, 0, NO_VALUE]


def test_skewed_values_get_widening_classes():
    values = np.random.default_rng(0).lognormal(0, 2.5, 5000)
    scale = ColourScale.fitting(values)
    assert not scale.is_even and np.bincount(scale.classes(values)).max() < 0.6 * len(values)


def test_rounding_errors_get_no_colour():
    values = np.array([-1e-9, 0, 2e-9])
    scale = ColourScale.fitting(values, noise=1e-6)
    assert scale.is_blank and set(scale.classes(values)) == {ZERO}


def test_the_report_imports_no_slow_library(demo):
    script = (
        "import json, sys, landfactor; from landfactor.report.run_report import write_report;"
        "write_report(landfactor.open_run(sys.argv[1])); print(json.dumps(list(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, demo.run.path], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "geopandas", "xarray"} & set(json.loads(done.stdout))


@pytest.mark.parametrize(("least", "most"), [(10, 12), (-3, -1), (-5, 80)])
def test_a_legend_fits_the_data(least, most):
    values = np.append(np.linspace(least, most, 100), np.nan)
    classes = fitted_classes(values, 1e-9)
    ends = [[float(end) for end in own.label.replace("−", "-").split(" to ")] for own in classes]
    assert (ends[0][0], ends[-1][-1]) == (least, most) and len(classes) >= 5
    *places, last = palette_places(values, classes)
    assert last == NO_VALUE
    for value, place in zip(values, places):
        own = ends[[own.colour for own in classes].index(PALETTE[place])]
        assert own[0] <= float(f"{value:.3g}") <= own[-1] and (place < ZERO) == (value < 0)


def test_a_flows_picture_is_the_mean_of_its_pixels_whatever_the_chunks(tmp_path):
    stock = np.random.default_rng(0).uniform(20, 150, (20, 20))
    given = {"path": write_tif(tmp_path / "stock.tif", stock, 20, 60, 0.2)}
    page = report(tmp_path, {"box": (20, 56, 24, 60)}, given, resolution=0.2, flows=["arable"], chunks={"tile": 7})
    means = flow_pictures._means(page.run.path / "maps.zarr" / "soc__arable", Window(2, 1, 15, 18), 3)
    assert means == pytest.approx(LOSS / 10 * stock[1:19, 2:17].reshape(6, 3, 5, 3).mean((1, 3)), rel=1e-5)


def test_a_run_shows_itself_in_a_notebook_without_zeros_or_repeats(demo):
    shown = html.fromstring(demo.run._repr_html_())
    assert "Illustrative" in shown.text_content()
    for table in shown.xpath("//table"):
        values = [float(row[1].text) for row in table.xpath("tbody/tr")]
        assert values and 0 not in values
    first = shown.xpath("//table[1]/tbody/tr")[0]
    name = next(iter(demo.run.record["indicators"]))
    assert float(first[1].text) == pytest.approx(occupation(demo.run, name).value["SE", first[0].text], rel=1e-3)


def test_one_point_on_a_coarse_grid_has_its_dot_and_neighbours(tmp_path):
    page = report(tmp_path, {"tower": shapely.Point(10.3, 50.3)}, flows=["arable"])
    places = json.loads(page.tree.get_element_by_id("explorer-data-places").text)
    assert places["places"][0]["dot"] and places["neighbours"]
