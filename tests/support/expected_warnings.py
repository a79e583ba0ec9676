"""Warnings that a test file expects. Any other `LandfactorWarning` fails its test."""

import re

import pytest

# Most small pipelines give these.
VERSION_1 = "This pipeline has version 1"
SHORT_PERIOD = "days are scaled to a year"
NO_LAND_USE = "There is no land_use input"
CREDIT = "Clearing or paving comes out as a credit"
UNREAD_INPUT = "not read, since no indicator"
ILLUSTRATIVE = "are illustrative"


def expecting(*phrases):
    """Marks for `pytestmark` that let pass a warning which holds one of the phrases."""
    # A colon would end the filter's message.
    patterns = [re.escape(phrase).replace(":", ".") for phrase in phrases]
    return [pytest.mark.filterwarnings(f"ignore:(?s).*{pattern}:landfactor.LandfactorWarning") for pattern in patterns]
