"""What `score`, `explain` and `export` say of places and settings, on the ready-made world."""

import copy
import warnings

import pandas as pd
import pytest

import landfactor
from landfactor import LandfactorError

WORLD = "builtin:world"


def inventory(location, flow="occupation, arable"):
    return pd.DataFrame({"flow": [flow], "amount": 1, "unit": "m2a", "location": location})


def test_a_plain_score_gives_no_warning_of_pandas():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        landfactor.score(WORLD, inventory("BR"), indicator="soc")


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("RER", "RER takes the mean of its countries, by area: AD, AL"),
        ("Europe", "RER takes the mean of its countries"),
        ("RoW", "takes the run's own mean, GLO. Ask for that"),
        ("DE-BY", "takes the factors of DE. Ask for that"),
        ("Mato Grosso", "Write BR-MT"),
    ],
)
def test_explain_says_whose_factors_a_place_takes(place, message):
    with pytest.raises(LandfactorError, match=message):
        landfactor.explain(WORLD, place, "arable")


def test_a_regions_name_gets_its_code():
    with pytest.raises(LandfactorError, match=r'"Europe" is no code of a location\. Write RER\.'):
        landfactor.score(WORLD, inventory("Europe"), indicator="soc")
    with pytest.raises(LandfactorError, match="Write RER"):
        landfactor.score(WORLD, inventory("BR"), indicator="soc", fallback="Europe")


def test_explain_names_no_input_that_the_run_lacks():
    assert "soc_current" not in landfactor.explain(WORLD, "LU", "arable", indicator="soc")


def test_regeneration_is_named_only_for_the_indicators_that_use_it():
    other = copy.copy(landfactor.open_run(WORLD))
    other.__dict__["record"] = other.record | {"regeneration": [{"land_class": "arable", "years": 40}]}
    with pytest.warns(landfactor.LandfactorWarning) as told:
        landfactor.score(WORLD, inventory("BR"), benchmark=other)
    differing = [str(warning.message) for warning in told if "differs" in str(warning.message)]
    assert differing == ["soc, biomass_carbon: the benchmark differs in more than the place: regeneration."]
