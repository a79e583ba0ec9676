"""The stack's `products` nodes: each crop's amounts on their own cells, since moving them must keep their sum."""

from dataclasses import replace
from typing import Any

import xarray as xr

from landfactor.engine.job import Job
from landfactor.errors import LandfactorError
from landfactor.pipeline.products import EVERY_CLASS, LAND_CLASS
from landfactor.stack.series import series_node

NODE = "products"
AMOUNT = "amount"


def product_nodes(job: Job) -> dict[str, xr.Dataset]:
    """Each product's node by its path, as in `products/wheat`."""
    nodes = {}
    for product in job.products:
        node = series_node(job, replace(product.amounts, name=AMOUNT))
        node[AMOUNT].attrs["units"] = product.amounts.raster.units or "1"
        stated = product.amounts.entry.model_dump(include={"licence", "citation"}, exclude_none=True)
        stated |= {"name": product.name, LAND_CLASS: product.land_class or EVERY_CLASS}
        nodes[f"{NODE}/{product.name.replace('/', ' ').strip('.') or 'product'}"] = node.assign_attrs(stated)
    return nodes


def product_entry(node: xr.DataTree, amounts: xr.DataArray) -> tuple[str, dict[str, Any]]:
    """A product's name, and its entry in a pipeline."""
    if LAND_CLASS not in node.attrs:
        raise LandfactorError(
            f'The stack\'s node "{node.path}" needs the attribute "{LAND_CLASS}". Replace its variable "{AMOUNT}", and '
            "not the whole node."
        )
    entry = {key: node.attrs[key] for key in (LAND_CLASS, "licence", "citation") if key in node.attrs}
    entry |= {"data": amounts, "generated": amounts.attrs.get("source") == "generated"}
    return str(node.attrs.get("name", node.name)), entry
