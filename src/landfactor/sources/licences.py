"""Which sources limit commercial use. An entry says so in the text of its `licence`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from landfactor.errors import listing

# The last is how runs of earlier releases record ESA CCI's terms.
_LIMITS = re.compile(
    r"not for commercial|no commercial|(?<!commercial and )(?<!commercial or )non[- ]?commercial|\bBY[- ]NC\b"
    r"|for education and",
    re.IGNORECASE,
)


def limits_commercial_use(licence: str | None) -> bool:
    return bool(_LIMITS.search(licence or ""))


class LimitedSource(NamedTuple):
    inputs: Sequence[str]  # that share the licence
    licence: str
    indicators: Sequence[str]  # that rest on them

    @property
    def sentence(self) -> str:
        resting = f" What rests on it: {listing(self.indicators, 40)}." if self.indicators else ""
        return f"The terms of {listing(self.inputs, 4)} limit commercial use ({self.licence}).{resting}"


def limited_sources(licences: Mapping[str, str | None], uses: Mapping[str, Sequence[str]]) -> list[LimitedSource]:
    """A record for each licence that limits commercial use, from the inputs' licences and the indicators' inputs."""
    inputs_under: dict[str, list[str]] = {}
    for name, licence in licences.items():
        if licence and limits_commercial_use(licence):
            inputs_under.setdefault(licence, []).append(name)
    # The land-use maps decide which land every indicator is averaged over.
    of_all = {"land_use", "forest_management"}
    return [
        LimitedSource(inputs, licence, [name for name, used in uses.items() if set(inputs) & {*used, *of_all}])
        for licence, inputs in inputs_under.items()
    ]


def limited_sources_of_run(record: Mapping[str, Any]) -> list[LimitedSource]:
    """The same for the content of a run.json, of any version."""
    licences = {name: described.get("licence") for name, described in record.get("inputs", {}).items()}
    uses = {name: described.get("inputs", ()) for name, described in record.get("indicators", {}).items()}
    return limited_sources(licences, uses)
