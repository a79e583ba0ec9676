"""Provinces and regions as locations, and whose factor a place takes."""

import numpy as np
import pytest
import shapely
from expected_warnings import expecting

from landfactor.errors import LandfactorError, LandfactorWarning
from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid
from landfactor.geo.places import sources_of
from landfactor.geo.provinces import named_region, shape_of, with_subdivisions
from landfactor.geo.regions import Region

pytestmark = expecting("is read as in ecoinvent")


def own(*shapes):
    names = tuple(map(str, range(len(shapes))))
    return Region(names, names, np.array(shapes, object))


def test_own_polygons_lie_in_the_country_that_holds_most_of_them():
    kumasi = shapely.box(-1.7, 6.6, -1.6, 6.7)
    # The middle of this one is in Germany, and its large end in Poland.
    mostly_polish = shapely.box(12, 51, 12.1, 53.5) | shapely.box(12, 53.2, 17, 53.21) | shapely.box(16, 53, 19, 53.5)
    off_portugal, atlantic = shapely.Point(-9.9, 38.7), shapely.Point(-40, 30)
    assert own(kumasi, mostly_polish, off_portugal, atlantic).countries == ("GH", "PL", "PT", "")


def test_a_countrys_own_outline_lies_in_it_and_not_in_the_neighbours_that_it_touches():
    assert own(*named_region(["DE", "LU", "MC"]).shapes).countries == ("DE", "LU", "MC")


def test_named_places_know_their_country():
    region = named_region(["br-mt", "RER", "Ghana", "CA-NL"])
    assert dict(zip(region.ids, region.countries)) == {"BR-MT": "BR", "CA-NF": "CA", "GH": "GH", "RER": ""}
    assert region.names == ("Mato Grosso", "Newfoundland and Labrador", "Ghana", "Europe")


@pytest.mark.parametrize(
    ("code", "longitude", "latitude"),
    [
        ("BR-MT", -56.1, -15.6),  # Cuiaba
        ("US-TX", -97.7, 30.3),  # Austin
        ("CN-HI", 109.7, 19.2),
        ("CN-SN", 108.9, 34.3),  # Xi'an
        ("IN-OD", 85.8, 20.3),  # Bhubaneswar
        ("CA-YT", -135.1, 60.7),  # Whitehorse
        ("RER", 37.6, 55.8),  # Moscow
    ],
)
def test_a_place_holds_its_town(code, longitude, latitude):
    assert shapely.contains_xy(named_region([code]).shapes[0], longitude, latitude)


def test_europe_ends_at_the_urals():
    assert not shapely.contains_xy(shape_of("RER"), 82.9, 55.0)  # Novosibirsk


def test_a_code_that_iso_uses_otherwise_is_ecoinvents_and_says_so():
    with pytest.warns(LandfactorWarning, match="as Hainan. For ISO's Henan, write CN-HE"):
        assert named_region(["CN-HA"]).names == ("Hainan",)


@pytest.mark.parametrize(
    ("name", "advice"),
    [("Mato Grosso", "write BR-MT"), ("DE-BY", "Give DE"), ("BR-XX", "BR-AC"), ("US-WECC", "no outline")],
)
def test_a_place_without_an_outline_gets_advice(name, advice):
    with pytest.raises(LandfactorError, match=advice):
        named_region([name])


@pytest.mark.parametrize(("country", "count"), [("AU", 8), ("BR", 27), ("CA", 13), ("CN", 31), ("IN", 35), ("US", 51)])
def test_provinces_fill_their_country_without_power_grids(country, count):
    region = with_subdivisions(named_region([country]))
    whole, *provinces = region.shapes
    assert len(provinces) == count
    assert shapely.area(provinces).sum() == pytest.approx(whole.area, rel=1e-8)
    assert (shapely.union_all(provinces) ^ whole).area < 1e-5


def test_a_world_with_provinces_is_still_the_world():
    assert with_subdivisions(named_region(["world"])).overall == "GLO"
    assert named_region(["world", "BR-MT"]).overall == "GLO"


def test_subdivisions_that_add_nothing_say_so():
    with pytest.warns(LandfactorWarning, match="only in AU, BR, CA, CN, IN, US"):
        assert with_subdivisions(named_region(["SE"])).are_countries
    with pytest.raises(LandfactorError, match="own polygons"):
        with_subdivisions(own(shapely.box(0, 0, 1, 1)))


def test_provinces_change_neither_the_land_nor_its_country():
    def cover(region):
        layout = Layout(region, Grid.parse(2))
        return layout.cover(layout.extent)

    plain = named_region(["BR", "UY"])
    divided = with_subdivisions(named_region(["BR", "UY", "BR-Southern grid"]))
    np.testing.assert_allclose(cover(divided).pixel_area, cover(plain).pixel_area, atol=1e-3)
    assert (np.array(divided.ids)[cover(divided).owner] == np.array(plain.ids)[cover(plain).owner]).all()


LOCATED = {"BR": "BR", "BR-MT": "BR", "LU": "LU", "BE": "BE", "CA": "US", "farm": "BR"}


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("BR-MT", ["BR-MT", "BR", "ALL"]),
        ("BR-BA", ["BR", "ALL"]),
        ("BR-Northern grid", ["BR", "ALL"]),
        ("farm", ["farm", "BR", "ALL"]),
        ("RER", ["BE LU", "ALL"]),
        ("CA-QC", ["ALL"]),  # this CA is California
        ("RoW", ["ALL"]),
    ],
)
def test_whose_factor_a_place_takes(place, expected):
    assert [" ".join(source.locations) for source in sources_of(place, LOCATED, "ALL")] == expected


def test_a_stated_fallback_wins_over_under_half_of_a_region():
    def first_rule(*codes):
        return sources_of("BALTSO", {code: code for code in codes}, codes[0], is_stated=True)[0].rule

    # Of 175,000 km2, Lithuania has 65,300 and Estonia 45,300.
    assert first_rule("LT") == "fallback"
    assert first_rule("LT", "EE") == "countries"


def test_a_location_knows_whether_others_lie_inside_it():
    region = named_region(["BR", "BR-MT", "DE", "RER", "US"])
    assert region.is_divided.tolist() == [True, False, False, True, False]
    assert region.is_nested.tolist() == [False, True, False, False, False]
