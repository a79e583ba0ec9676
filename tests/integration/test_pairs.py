"""Version 2: both halves of a change lie on one land, unknown land is a mix, and credits are explained."""

import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import CREDIT, NO_LAND_USE, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import Assessment, Indicator, LandfactorError, Quantity, Unit

pytestmark = expecting(CREDIT, NO_LAND_USE, UNREAD_INPUT, VERSION_1)

ARABLE = "arable, non-irrigated, intensive"
ROAD = "traffic area, road network"
CLASSES = {1: "forest, primary", 2: ARABLE, 3: "pasture/meadow", 4: "wetlands"}


def row_of_pixels(values, units=None):
    """Four pixels of equal area along the equator."""
    return jobs.dataset({"values": (np.array([values], float), units or "1")}, 0, 1, 1)["values"]


def pipeline(version=2, **more):
    """Stocks of 10, 2, 4 and 8 kg C/m2 under primary forest, crops, pasture and wetland."""
    stock = {"data": row_of_pixels([100, 20, 40, 80], "t C/ha")}
    land_use = {"data": row_of_pixels([1, 2, 3, 4]), "classes": CLASSES}
    job = jobs.soc_pipeline(jobs.boxes({"a": (0, 0, 4, 1)}), stock, land_use, version=version) | more
    job["inputs"]["ecozone"] = {"data": row_of_pixels([11, 11, 31, 31])}
    return job


def rows(run, kind="to", indicator="soc"):
    return run.factors.query("kind == @kind and indicator == @indicator").set_index("flow")


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    return landfactor.run(pipeline(), tmp_path_factory.mktemp("pairs") / "run")


@pytest.fixture
def run(tmp_path):
    return lambda job: landfactor.run(job, tmp_path / "run")


def test_transformations_lie_on_used_land_and_occupation_on_its_own(used):
    to, occupation = rows(used), rows(used, "occupation")
    assert to.value[ARABLE] == pytest.approx(0.5 * 20 * 0.3 * 3)
    assert to.value[ROAD] == pytest.approx(0.5 * 85 * 3)
    assert (to.p05[ARABLE], to.p95[ARABLE], to["std"][ARABLE]) == pytest.approx((6, 12, 3))
    assert to.basis[ARABLE] == to.basis["forest, primary"] == "used"
    assert to.area_km2[ARABLE] == pytest.approx(used.record["area_km2"]["a"] / 2)
    assert (occupation.value[ARABLE], occupation.basis[ARABLE]) == (pytest.approx(0.3 * 2), "occurs")
    pd.testing.assert_series_equal(rows(used, "from").value, 0 - to.value)
    assert not [text for text in used.record["warnings"] if "credit" in text or "version" in text]


def test_unspecified_is_the_mix_of_mapped_land(used):
    to = rows(used)
    assert to.value["unspecified"] == pytest.approx(9 / 4)  # only the crops lose carbon
    assert to.value["unspecified, used"] == pytest.approx(9 / 2)
    assert to.basis["unspecified"] == "mix" and np.isnan(to.ci95_low["unspecified"])
    assert rows(used, "occupation").value["unspecified"] == pytest.approx(6)  # all is lost, as before
    assert "large credit" not in rows(used, "from").get("remark", {}).get("unspecified", "")


def test_explain_follows(used):
    text = landfactor.explain(used, "a", f"from {ARABLE}")
    assert "-0.5 x 20 yr x 0.9 = -9 kg C yr/m2" in text and "used: the land that people" in text
    text = landfactor.explain(used, "a", "to unspecified, used")
    assert f"{ARABLE}: 12,308 km2 x 9" in text and "wetlands:" not in text and "= 4.5 kg C yr/m2" in text


def test_a_mix_does_not_depend_on_the_flows_asked_for(run):
    to = rows(run(pipeline(flows=["unspecified"])))
    assert to.value["unspecified"] == pytest.approx(9 / 4) and ARABLE not in to.index


def test_without_a_land_use_map_there_is_no_mix(run):
    job = pipeline()
    del job["inputs"]["land_use"]
    result = run(job)
    assert "unspecified" in rows(result, "occupation").index and "unspecified" not in rows(result).index
    assert rows(result).basis[ARABLE] == "region"
    assert "no mix of land uses" in landfactor.explain(result, "a", "from unspecified")


def test_version_1_keeps_its_numbers_and_is_told_of_its_credits(run):
    result = run(pipeline(version=1))
    to = rows(result)
    assert to.value[ARABLE] == pytest.approx(10 * 0.3 * 2)
    assert "counts as built over" in to.remark["industrial area"]
    (notice,) = [text for text in result.record["warnings"] if "version: 2" in text]
    assert "soc.rules: nominal, transformation_land: used, unspecified: mix" in notice
    assert sum("comes out as a credit in 1 pair" in text for text in result.record["warnings"]) == 1


def test_a_stated_key_wins_and_one_indicators_wins_over_that(run):
    keys = {"transformation_land": "own", "unspecified": "ef"}
    result = run(pipeline(**keys, indicators={"soc": {"transformation_land": "region", "rules": "glam"}}))
    to = rows(result)
    assert to.value[ARABLE] == pytest.approx(10 * 0.3 * 6)
    assert to.value["unspecified"] == pytest.approx(42.5 * 6)
    assert to.value["pasture/meadow"] == pytest.approx(10 * 0.3 * 6)  # IPCC's severely degraded


def test_nominal_rules_and_unknown_errors(used, run):
    occupation = rows(used, "occupation")
    assert (occupation.value[["pasture/meadow", "pasture/meadow, extensive", "urban, green areas"]] == 0).all()
    assert occupation.value["permanent crops"] == pytest.approx(2 * (1 - 0.72))
    assert np.isnan(occupation.ci95_low[ROAD]) and occupation.ci95_high["forest"] == 0
    job = pipeline()
    job["inputs"]["climate_zone"] = {"value": "tropical wet"}
    assert rows(run(job)).value["permanent crops, irrigated, extensive"] == 0


def test_regeneration_by_ecozone_and_indicator(run):
    times = [
        {"ecozone": 11, "years": 80},
        {"land_class": "arable", "years": 30},
        {"indicator": "soc", "land_class": "permanent crops", "years": 4},
        {"indicator": "hanpp", "years": 1},
    ]
    result = run(pipeline(regeneration=times))
    to = rows(result)
    assert to.value[ARABLE] == pytest.approx(0.5 * 0.3 * (80 * 2 + 30 * 4) / 2)
    assert to.value["permanent crops"] == pytest.approx(0.5 * 4 * 0.28 * 3)
    assert to.value[ROAD] == pytest.approx(0.5 * 85 * 3)
    assert (to.ci95_high[ARABLE] - to.value[ARABLE]) == pytest.approx(to.value[ARABLE] * 0.7 * 0.12 / 0.3)
    assert "55 yr on average" in landfactor.explain(result, "a", f"to {ARABLE}")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regeneration": [{"years": 5, "ecozone": 11}, {"years": 9}]}, "names no land_class or indicator or ecozone"),
        ({"regeneration": [{"indicator": "socc", "years": 5}]}, 'Did you mean "soc"'),
        ({"indicators": {"soc": {"unspecified": "mean"}}}, "indicators.soc.unspecified: found 'mean'"),
        ({"version": 3}, "version"),
    ],
)
def test_wrong_keys(keys, message):
    with pytest.raises(LandfactorError, match=message):
        landfactor.check(pipeline() | keys)


class GivenLosses:
    """Forest and crops lose what two maps say; the codes of a third scale an own `to`."""

    def __init__(self, gives_own_to=False):
        self.gives_own_to = gives_own_to

    def variant(self, flow):
        return "old" if flow.startswith("forest") else "new"

    def assess(self, land):
        to = (lambda name: land[name] * land["ecozone"] * land["district"]) if self.gives_own_to else None
        return Assessment(reference=0, under=land.__getitem__, to=to)


def losses(**declared):
    quantities = {"old": Quantity("Old"), "new": Quantity("New"), "district": Quantity("Codes", kind="classes")}
    return Indicator(
        name="loss",
        title="Loss",
        citation="A test",
        unit=Unit("kg/m2", "kg yr"),
        inputs=list(quantities),
        quantities=quantities,
        more_is_worse=True,
        build=lambda *_: GivenLosses(declared.get("gives_own_to", False)),
        **declared,
    )


def with_losses(indicator, **more):
    job = pipeline(indicators=[indicator], **more)
    maps = {"old": [9, 1, 3, 5], "new": [10, 2, 4, 6], "district": [7, 70001, 2, 7]}
    job["inputs"] |= {name: {"data": row_of_pixels(values)} for name, values in maps.items()}
    return job


def test_the_guard_names_the_cause(run):
    to = rows(run(with_losses(losses(), version=1)), indicator="loss")
    assert "means over different land" in to.remark["arable"]
    to = rows(run(with_losses(losses(), regeneration=[{"land_class": "forest", "years": 80}])), indicator="loss")
    assert "the old use has the longer regeneration time" in to.remark["arable"]


def test_an_own_to_from_class_codes(run):
    result = run(with_losses(losses(gives_own_to=True)))
    assert rows(result, indicator="loss").value["arable"] == pytest.approx((2 * 11 * 70001 + 4 * 31 * 2) / 2)
    np.testing.assert_allclose(result.maps.loss__to__arable, [[770, 22 * 70001, 248, 1302]])


@pytest.mark.parametrize(("kind", "written"), [("occupation", {"occupation"}), ("transformation", {"to", "from"})])
def test_an_indicator_of_one_kind(run, kind, written):
    result = run(with_losses(losses(kinds=[kind])))
    assert set(result.factors.kind) == written
    if kind == "transformation":
        assert tuple(rows(result, indicator="loss").loc["arable", ["value", "unit"]]) == (pytest.approx(3), "kg/m2")
        assert "to = current - reference = 3 - 0 = 3 kg/m2" in landfactor.explain(result, "a", "to arable")
        assert "has only transformation" in landfactor.explain(result, "a", "arable")


@pytest.mark.parametrize("seed", range(3))
def test_a_burden_in_every_pixel_is_one_in_the_table(run, seed):
    rng = np.random.default_rng(seed)
    shape = (6, 12)
    old = rng.lognormal(0, 2, shape)
    land_use = np.where(old > np.median(old), 1, rng.integers(1, 5, shape))  # forest is left where the loss is great
    land_use[:, :3] = 1  # and one location has no used land
    fields = {"old": old, "new": old + rng.uniform(0.001, 0.01, shape), "district": land_use, "land_use": land_use}
    maps = jobs.dataset({name: (values, "1") for name, values in fields.items()}, 0, 6, 1)
    job = {
        "version": 2,
        "region": jobs.boxes({f"strip {west}": (west, 0.3, west + 3, 5.9) for west in range(0, 12, 3)}),
        "grid": {"resolution": 1},
        "chunks": {"tile": int(rng.integers(2, 9))},
        "inputs": {name: {"data": maps[name]} for name in maps}
        | {"land_use": {"data": maps.land_use, "classes": CLASSES}},
        "indicators": [losses()],
    }
    to = run(job).factors.query("kind == 'to'").pivot(index="location", columns="flow", values="value")
    change = to["arable"] - to["forest, primary"]
    assert len(change) == 5 and change.between(0.01, 0.1).all()


def test_a_misspelt_step_is_refused():
    class Misspelt(GivenLosses):
        def parameter(self, flow):
            return []

    indicator = Indicator(**vars(losses()) | {"build": lambda *_: Misspelt()})
    with pytest.raises(LandfactorError, match='"parameter", which is no step. Rename it to "parameters"'):
        landfactor.check(with_losses(indicator))


def test_a_legend_that_fits_no_land_is_refused():
    job = pipeline()
    job["inputs"]["land_use"]["classes"] = {"Woods": "forest", "other": None}
    with pytest.raises(LandfactorError, match="legend gives a land class to no cell"):
        landfactor.check(job)


def test_provinces_take_their_countrys_regeneration_time(run):
    times = [{"land_class": "arable", "location": "AU", "years": 40}]
    result = run(jobs.soc_pipeline("AU", resolution=2, subdivisions=True, regeneration=times, flows=[ARABLE]))
    to = result.factors.query("kind == 'to'").set_index("location").value
    assert {"AU", "AU-QLD", "ALL"} <= set(to.index)
    np.testing.assert_allclose(to, 0.5 * 40 * 0.3 * 5)


def test_a_location_without_used_land_mixes_its_own_factors(run):
    result = run(pipeline(region=jobs.boxes({"wild": (0, 0, 1, 1), "farmed": (1, 0, 3, 1)})))
    row = rows(result).query("location == 'wild'").loc["unspecified, used"]
    # The used land is half crops, which lose 30% of the wild pixel's 10 kg C/m2, and half pasture, which loses none.
    assert row.value == pytest.approx(0.5 * 20 * 0.3 * 10 / 2)
    assert (row.basis, row.area_km2) == ("mix", 0)
    assert "none is mapped here" in landfactor.explain(result, "wild", "to unspecified, used")


def test_an_inventory_of_overlapping_polygons_is_warned_of(run):
    job = pipeline(region=jobs.boxes({"district": (0, 0, 4, 1), "farm": (1, 0, 2, 1)}))
    now = job["inputs"].pop("land_use")
    job["history"] = {2000: now | {"data": row_of_pixels([1, 1, 3, 4])}, 2020: now}
    with pytest.warns(landfactor.LandfactorWarning, match="add up to 125% of the land"):
        run(job)
