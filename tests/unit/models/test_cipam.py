import pickle
from dataclasses import replace

import numpy as np
import pytest
import reference_cipam as reference
import reference_pm25

from landfactor import LandfactorError, models
from landfactor.models import Cipam, SiteWeather, WindSetting, cipam_kernel, simulation
from landfactor.models.simulation import Forcing, Records, Surfaces, Weather

LOCAL = WindSetting("local")
FIELDS = ("wind_speed", "temperature", "solar_radiation", "precipitation", "relative_humidity", "pm25")
ROWS = {
    "deposited": simulation.DEPOSITED,
    "resuspended": simulation.RESUSPENDED,
    "washed_off": simulation.WASHED_OFF,
    "leaf_fall": simulation.LEAF_FALL,
    "load": simulation.LOAD,
    "hours": simulation.VALID_HOURS,
    "rain": cipam_kernel.RAIN,
    "throughfall": cipam_kernel.THROUGHFALL,
    "evaporated": cipam_kernel.EVAPORATED,
}
STEPS = 120


def site(*series, hours=0.5):
    return SiteWeather(**dict(zip(FIELDS, series)), cloud_cover=np.nan, step_hours=hours)


MILD = site(3, 285, 100, [0, 0, 2], 0.8, 10)


class Grid:
    """Generated stands under three weather cells, with gaps, calms, gales, a cloudburst and leafless spells."""

    def __init__(self, seed, per_cell=(70, 0, 9)):
        rng, lanes = np.random.default_rng(seed), sum(per_cell)
        self.cell = np.repeat(np.arange(3), per_cell)
        self.weather = reference.random_weather(rng, (STEPS, 3))[:5]
        self.weather[0][:4], self.weather[3][4:6] = [[0], [14], [40], [-1]], [[-0.25], [30]]
        self.pm25 = rng.gamma(2, 4, (STEPS // 3, lanes)).astype("float32") - 0.5
        self.season = np.maximum(0, rng.uniform(-2, 8, (STEPS // 10, lanes))).astype("float32")
        for values in (*self.weather, self.pm25, self.season):
            values[rng.random(values.shape) < 0.03] = np.nan
        self.lai, self.height = rng.uniform(0.6, 7, lanes), rng.uniform(1, 35, lanes)
        self.lai[0], self.season[:, 0], self.season[:, 1] = 0, 0, np.nan

    def run(self, model, hours, block=STEPS, lanes=slice(None)):
        chosen = np.arange(len(self.lai), dtype="int32")[lanes]
        lai, height = self.lai[chosen], self.height[chosen]
        surfaces = Surfaces(*models.canopy_roughness(lai, height), lai * np.nan, lai, height)
        state, first_lane = model.start(surfaces), np.searchsorted(self.cell[chosen], np.arange(4))
        for start in range(0, STEPS, block):
            steps = np.arange(start, min(start + block, STEPS), dtype="int32")
            wind, kelvin, sun, rain, humidity = (values[steps].astype("float32") for values in self.weather)
            weather = Weather(wind, kelvin, sun, wind * np.nan, rain, humidity)
            records = Records(self.pm25, steps // 3, chosen), Records(self.season, steps // 10, chosen)
            model.advance(state, model.coefficients(surfaces), Forcing(hours, weather, first_lane, *records))
        return state

    def series(self):
        """Weather, PM2.5 and LAI, each as (steps, lanes)."""
        weather = [values[:, self.cell] for values in self.weather]
        weather[0][weather[0] < 0] = np.nan
        return *weather, self.pm25.repeat(3, 0).astype(float), self.season.repeat(10, 0).astype(float)


def random_model(seed):
    rng = np.random.default_rng(seed)
    shares = rng.random([1, 2, 3, 8, 17, 40][seed % 6])
    shares[1:2] = 0
    model = Cipam(
        wind=LOCAL if seed % 4 < 2 else WindSetting(),
        profile=shares / shares.sum(),
        velocity=rng.choice(["black_pine", "i_tree"]),
        washoff=seed % 5 > 0,
        interception=rng.uniform(0.2, 2),
        leaf_storage=rng.uniform(0.01, 0.3),
        wood_storage=rng.choice([0, 0.62]),
    )
    return model, rng.choice([1 / 6, 0.5, 0.75, 1, 6])


def test_two_half_hours_by_hand():
    # Two layers of LAI 1 under 3 m/s: U = 2.409796 and 1.461615 m/s, Vd = 0.848996 and 0.365424 cm/s,
    # r = 3.614694 and 2.192422%, f = 0.503415, S = 0.147 + 0.62 pi / 11.62 = 0.314624 mm.
    weather = site(3, 293.15, [0, 400], [2, 0], [1, 0.9], 10)
    budget = models.canopy_budget(weather, 2, 20, model=Cipam(LOCAL, (0.5, 0.5)))
    close = {"rel": 2e-5}
    assert budget.wind_speed[0] == pytest.approx([2.409796, 1.461615], **close)
    assert budget.deposited[0] == pytest.approx([152.8193, 65.7763], **close)  # Vd * 1800 s * 10 ug/m3
    # 1 mm of rain. The top layer drips 0.503415 - S, so the lower one gets 0.685376 mm and catches 0.345028.
    assert budget.drip[0] == pytest.approx([0.188791, 0.030404], abs=2e-6)
    assert budget.throughfall[0] == pytest.approx(0.370752, **close)
    # 152.8193 * 0.188791 / 0.503415 = 57.3104 leaves the top; (65.7763 + 28.8509) * 0.030404 / 0.345028 the bottom.
    assert budget.washed_out[0] == pytest.approx([57.3104, 8.3386], rel=1e-4)
    assert budget.washed_off[0] == pytest.approx(8.3386 + 57.3104 - 28.8509, rel=1e-4)
    # Then the soaked leaves lose nothing to the wind, and evaporate at the full rate. At 20 C the slope is
    # 0.14474 kPa/K and the deficit 0.23383 kPa; the top layer absorbs 141.649 W/m2 and conducts 0.069423 m/s.
    assert budget.resuspended[1] == pytest.approx(0, abs=1e-9)
    by_hand = (0.14474 * 141.649 + 1215.6 * 0.23383 * 0.069423) / (0.14474 + 0.0674) * 1800 / 2.45e6
    assert budget.evaporated[1, 0] == pytest.approx(by_hand, rel=1e-4)


@pytest.mark.parametrize("hours", [1 / 6, 0.5, 0.75, 6])
def test_a_dry_canopy_settles_at_the_same_load_whatever_the_step(hours):
    # One layer of LAI 2 under 3 m/s: U = 2.051819, Vd = 0.666428 cm/s, r = 3.077729% a half hour.
    weather = site(np.full(round(400 / hours), 3), 285, 0, 0, 0.8, 10, hours=hours)
    budget = models.canopy_budget(weather, 2, 20, model=Cipam(LOCAL, (1,)))
    assert budget.load[-1, 0] == pytest.approx(0.00666428 * 1800 * 2 * 10 / 0.03077729, rel=1e-5)


@pytest.mark.parametrize("seed", range(18))
def test_balances_close_and_the_grid_agrees_with_one_site(seed):
    grid, (model, hours) = Grid(seed), random_model(seed)
    state = grid.run(model, hours)
    total = {name: state[row] for name, row in ROWS.items()}
    held = state[cipam_kernel.FIRST_LAYER :: 2].sum(0)
    np.testing.assert_allclose(total["throughfall"] + total["evaporated"] + held, total["rain"], rtol=1e-10)
    fates = sum(total[name] for name in ("resuspended", "washed_off", "leaf_fall", "load"))
    np.testing.assert_allclose(fates, total["deposited"], rtol=1e-10)
    assert (state >= 0).all() and total["washed_off"].any() == model.washoff
    for lane in (0, 1, 2, 69, 78):
        *series, season = (values[:, lane] for values in grid.series())
        weather = site(*series, hours=hours)
        budget = models.canopy_budget(weather, grid.lai[lane], grid.height[lane], model=model, seasonal_lai=season)
        water = budget.intercepted - budget.evaporated - budget.drip - budget.water_shed
        load = budget.deposited + budget.washed_in - budget.resuspended - budget.washed_out - budget.leaf_fall
        np.testing.assert_allclose(water.cumsum(0), budget.water, atol=1e-10)
        np.testing.assert_allclose(load.cumsum(0), budget.load, atol=1e-6)
        np.testing.assert_allclose(budget.rain - budget.throughfall, (water + budget.evaporated).sum(1), atol=1e-10)
        np.testing.assert_allclose(budget.washed_off, (budget.washed_out - budget.washed_in).sum(1), atol=1e-6)
        sums = vars(budget) | {"load": budget.load[-1], "hours": budget.valid * hours}
        for name, values in total.items():
            assert sums[name].sum() == pytest.approx(values[lane], rel=1e-9), name


@pytest.mark.parametrize(
    ("hours", "settings"),
    [
        (0.5, {"wind": LOCAL}),
        (1, {}),
        (6, {"profile": (0.1, 0.6, 0.3)}),
        (0.75, {"washoff": False}),
        (0.25, {"wind": LOCAL, "profile": (1,), "velocity": "i_tree"}),
        (1, {"wind": LOCAL, "velocity": [(0, 0.001), (2.5, 0.004), (20, 0.002)]}),
    ],
)
def test_kernel_agrees_with_the_plain_version(hours, settings):
    grid, model = Grid(1), Cipam(**settings)
    table = {"black_pine": reference.BLACK_PINE, "i_tree": (range(14), reference_pm25.LEAF_VELOCITY)}.get(
        model.velocity, ([0, 2.5, 20], [0.1, 0.4, 0.2])
    )
    # The leafless first lane has no roughness, and takes nothing in any wind.
    roughness = reference_pm25.raupach(np.maximum(grid.lai, 0.1), grid.height)
    top_wind = 1 if model.wind == LOCAL else reference.blended(*roughness, grid.height)
    expected = reference.simulate(zip(*grid.series()), grid.lai, top_wind, model.profile, hours, model.washoff, table)
    state = grid.run(model, hours)
    assert state[simulation.LEAF_FALL, 2:].all()
    for name, row in ROWS.items():
        np.testing.assert_allclose(state[row], expected[name], rtol=1e-5, atol=1e-9, err_msg=name)


def test_blocks_and_neighbouring_lanes_change_nothing():
    grid, model = Grid(2), pickle.loads(pickle.dumps(Cipam()))
    whole = grid.run(model, 1)
    for block in (1, 7, 50):
        np.testing.assert_array_equal(grid.run(model, 1, block), whole)
    for lanes in (slice(5, 6), slice(1, None, 3), slice(60, None)):
        np.testing.assert_array_equal(grid.run(model, 1, lanes=lanes), whole[:, lanes])


def test_an_hour_is_two_half_hours():
    series = reference.random_weather(np.random.default_rng(3), 100)
    hourly = models.canopy_budget(site(*series, hours=1), 3, 20)
    halves = models.canopy_budget(site(*(values.repeat(2) for values in series)), 3, 20)
    np.testing.assert_allclose(hourly.load, halves.load[1::2], rtol=1e-12)


def test_bare_branches_hold_nothing():
    weather = site(3, 285, 0, [0, 1, 1], 1, 10)
    budget = models.canopy_budget(weather, 2, 20, seasonal_lai=[4, 4, 0])
    assert budget.load[1].all() and budget.water[1].all()
    np.testing.assert_array_equal([budget.leaf_fall[2], budget.water_shed[2]], [budget.load[1], budget.water[1]])
    assert not budget.load[2].any() and budget.throughfall[2] == pytest.approx(0.5 + budget.water[1].sum())


def test_wind_at_the_top_of_short_tall_and_inconsistent_canopies():
    z0, d, height = np.array([[0.1, 0.67, 1], [0.1, 0.67, 0.5], [0.1, 0.67, np.nan], [1, 40, 70]]).T
    found = Cipam().coefficients(Surfaces(z0, d, z0, z0, height))[cipam_kernel.TOP_WIND]
    # ln(60/0.03) / ln(10/0.03) = 1.30844, ln(593.3) = 6.38570, ln(3.3) = 1.19392, 0.41/0.3 - 0.193 = 1.17367
    assert found == pytest.approx(1.30844 * np.array([1.19392, 1.17367, 1.17367, 6.38570]) / 6.38570, rel=1e-5)


@pytest.mark.parametrize("removal", ["washoff", "retention"])
def test_yearly_removal_follows_a_season(removal):
    rng = np.random.default_rng(4)
    series, season = reference.random_weather(rng, 96), rng.integers(0, 6, (8, 2)).repeat(12, 0).astype(float)
    weather, lai = site(*series), season.mean(0)
    options = {"model": "cipam", "removal": removal, "wind": LOCAL}
    found = models.pm25_removal(weather, lai, 20, seasonal_lai=season, **options)
    total = reference.simulate(zip(*series, season), lai, 1, [1 / 8] * 8, washoff=removal == "washoff")
    total["removed"] = total["washed_off"] + total["leaf_fall"] + total["load"]
    for name, values in vars(found).items():
        np.testing.assert_allclose(values, total[name] * 1e-9 * 8766 / 48, rtol=1e-6)
    assert models.pm25_removal(weather, lai[1], 20, seasonal_lai=season[:, 1], **options).removed == found.removed[1]
    model = Cipam(LOCAL, washoff=removal == "washoff")
    sweep = models.canopy_sensitivity(weather, lai[0] / 2, 20, [2], model=model, seasonal_lai=season[:, 0] / 2)
    assert sweep["lai"].removed == pytest.approx(found.removed[0])
    assert sweep["lai"].throughfall == pytest.approx(total["throughfall"][0] * 8766 / 48)


def test_the_leaf_area_model_follows_a_season():
    rng = np.random.default_rng(5)
    series, season = reference_pm25.random_weather(rng, 96), rng.integers(0, 6, 8).repeat(12).astype(float)
    names = ("wind_speed", "temperature", "solar_radiation", "cloud_cover", "precipitation", "pm25")
    weather = SiteWeather(**dict(zip(names, series)))
    found = models.pm25_removal(weather, [2, np.nan], 20, model="leaf_area", seasonal_lai=season).removed
    expected = reference_pm25.simulate(zip(*series, season), 1, 1, 1, 2.0, leaf_area=True)["removed"]
    np.testing.assert_allclose(found, [expected, np.nan], rtol=1e-5)


def test_a_canopy_above_the_blending_height_needs_a_local_wind():
    assert np.isnan(models.pm25_removal(MILD, 4, [20, 90], model="cipam").removed).tolist() == [False, True]
    assert models.pm25_removal(MILD, 4, 90, model="cipam", wind=LOCAL).removed > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cipam(profile=(1, 2)), "add up to 3"),
        (lambda: Cipam(profile=(1.5, -0.5)), "not a profile"),
        (lambda: Cipam(profile=8), "not a profile"),
        (lambda: Cipam.equal_layers(0), "number of layers"),
        (lambda: Cipam(velocity="itree"), 'Did you mean "i_tree"'),
        (lambda: Cipam(velocity=[0, 0.1]), "pairs"),
        (lambda: Cipam(velocity=[(1, 0.001), (3, 0.01)]), "start at 0"),
        (lambda: Cipam(velocity=[(0, 0), (8, 19.24)]), "cm/s"),
        (lambda: Cipam(albedo=10, leaf_storage=0), "(?s)leaf_storage.*albedo"),
        (lambda: models.canopy_budget(replace(MILD, relative_humidity=np.nan), 2, 20), "relative_humidity"),
        (lambda: models.pm25_removal(replace(MILD, relative_humidity=np.nan), 2, 20, model="cipam"), "humidity"),
        (lambda: models.canopy_budget(replace(MILD, pm25=[1, 2]), 2, 20), "one length"),
        (lambda: models.canopy_budget(replace(MILD, step_hours=0), 2, 20), "step_hours"),
        (lambda: models.canopy_budget(MILD, [1, 2, 3], 20), "one number"),
        (lambda: models.canopy_budget(MILD, -1, 20), "lai: -1"),
        (lambda: models.canopy_budget(MILD, 4, 90), "local"),
        (lambda: models.canopy_budget(MILD, 2, 20, model="cipam"), "Give Cipam"),
        (lambda: models.canopy_budget(MILD, 2, 20, seasonal_lai=[1, 2]), "each weather record"),
        (lambda: models.canopy_budget(MILD, 2, 20, seasonal_lai=[1, 2, -9999]), "NaN for a missing"),
        (lambda: models.pm25_removal(MILD, 2, 20, seasonal_lai=[1, 2, 3]), "only the mean LAI"),
        (lambda: models.canopy_sensitivity(MILD, 2, 20, [-1]), "factors"),
        (lambda: models.canopy_sensitivity(replace(MILD, pm25=np.nan), 2, 20), "No record"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(LandfactorError, match=message):
        call()
