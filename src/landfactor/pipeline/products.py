"""The key `products`: rasters that say where each crop grows."""

from collections.abc import Mapping
from typing import Any

from landfactor.errors import LandfactorError, Problems
from landfactor.flows import find_class
from landfactor.sources.inputs import Input
from landfactor.sources.products import PREFIX, Product

LAND_CLASS = "land_class"
LONGEST_NAME = 80
EVERY_CLASS = "all"  # as a product's land class


def checked_products(products: Any) -> dict[str, dict[str, Any]]:
    example = "as in {wheat: {path: wheat.tif, land_class: arable}}"
    if not isinstance(products, Mapping):
        raise ValueError(f"give each product's raster and land class, {example}.")
    for name, content in products.items():
        if not (str(name).strip() and len(str(name)) <= LONGEST_NAME):
            raise ValueError(f"a product needs a name of 1 to {LONGEST_NAME} characters.")
        if not isinstance(content, Mapping) or LAND_CLASS not in content:
            raise ValueError(f'"{name}" needs a raster and a {LAND_CLASS}, {example}.')
    if len({str(name).strip().casefold() for name in products}) < len(products):
        raise ValueError("two names differ only in case or spaces, so an inventory can't tell them apart. Rename one.")
    return {str(name).strip(): dict(content) for name, content in products.items()}


def product_entries(products: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """What each says of its raster, by its name among a run's sources."""
    return {
        PREFIX + name: {key: value for key, value in content.items() if key != LAND_CLASS}
        for name, content in products.items()
    }


def product_classes(products: Mapping[str, Mapping[str, Any]], problems: Problems) -> dict[str, str | None]:
    classes: dict[str, str | None] = {}
    for name, content in products.items():
        written = str(content[LAND_CLASS])
        try:
            classes[name] = None if written == EVERY_CLASS else find_class(written)
        except LandfactorError as error:
            problems.add(f"{PREFIX}{name}.{LAND_CLASS}: {error}")
    return classes


def opened_products(classes: Mapping[str, str | None], inputs: Mapping[str, Input]) -> tuple[Product, ...]:
    """The products whose rasters are among the inputs that were opened."""
    return tuple(
        Product(name, land_class, inputs[PREFIX + name])
        for name, land_class in classes.items()
        if PREFIX + name in inputs
    )
