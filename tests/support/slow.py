"""The mark of tests that are too slow for every run."""

import os

import pytest

thorough = pytest.mark.skipif(not os.environ.get("LANDFACTOR_THOROUGH"), reason="slow; set LANDFACTOR_THOROUGH=1")
