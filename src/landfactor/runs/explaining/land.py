"""Which land one factor is a mean over, and why."""

from collections.abc import Iterator

import pandas as pd

from landfactor.runs.explaining.question import Question, km2

_USED = "the land that people have transformed: farmland, pasture, used forest and artificial areas"


def _why_all_land(question: Question, name: str) -> str:
    averaging = question.described(name)["averaging"]
    land = "own" if question.kind == "occupation" else averaging["transformation_land"]
    if averaging["weighting"] == "region" and land != "used":
        return "the pipeline's weighting asks"
    if land == "region":
        return "the pipeline's transformation_land asks"
    if "land_use" not in question.run.record["inputs"]:
        return "the run has no land_use map"
    return f"too little or none with data is mapped as {'used' if land == 'used' else 'this class or an ancestor'}"


def _basis(question: Question, name: str, basis: str) -> str:
    over = question.land_of(name)
    if basis == "region":
        return f"all the location's land, as {_why_all_land(question, name)}"
    return {
        "occurs": f'the land mapped as "{question.flow}" or a descendant',
        "parent": f'too little or no land with data is mapped as "{question.flow}", so its ancestor "{over}"',
        "used": f"{_USED}. All flows share it, so that a from and a to add up to the change on one land",
        "mix": f"unknown land stands for the {over}",
        "reference": f'no natural forest is mapped here, so the zone\'s reference forest stands for it, on "{over}"',
    }[basis]


def land(question: Question, name: str) -> Iterator[str]:
    described = question.described(name)
    row = question.factors[name, question.kind]
    yield f"{row['basis']}: {_basis(question, name, row['basis'])}"
    whole = km2(question.run.record["area_km2"][question.location])
    yield f"{km2(row['area_km2'])} have a value (coverage {row['coverage']:.1%}); the location has {whole}"
    if pd.notna(row["std"]):
        unit = described["unit" if question.kind == "occupation" else "transformation_unit"]
        yield (
            f"{question.kind} factors of its pixels: 5 to 95% from {row['p05']:.4g} to {row['p95']:.4g}, "
            f"standard deviation {row['std']:.4g} {unit}"
        )
