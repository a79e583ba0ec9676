"""product_factors.csv: the factors of the land where each product grows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from landfactor.engine.averaging import Averaging
from landfactor.engine.job import Job
from landfactor.engine.tables import Tables, factor_columns, rows_in_blocks
from landfactor.flows import all_classes, lineage
from landfactor.sources.products import Product


def _with_own_occupation(product: Product, tables: Tables) -> Tables:
    """A product occupies its own class. It keeps every class's transformation, since a pair needs one land."""
    occupied_flows = [flow for flow in all_classes() if product.land_class in (None, *lineage(flow))]
    occupation = tables.occupation[tables.occupation.index.isin(occupied_flows, level="flow")]
    return replace(tables, means=replace(tables.means, occupation=occupation))


def _shares(job: Job, product: Product, averaging: Averaging) -> pd.Series:
    """Each location's share of the amount in the whole region."""
    amounts = averaging.areas.amounts[product.land]
    return pd.Series(amounts / amounts[-1], job.region.locations)  # the last location is the whole region


def product_blocks(
    job: Job, tables: Mapping[str, Tables], averagings: Mapping[str, Averaging], note: Mapping[str, str]
) -> Iterator[pd.DataFrame]:
    """The rows, a part at a time. `note` has any further column of factors.csv, with its text."""
    columns = ["product", *factor_columns(job, tables), *note, "weight"]
    yield pd.DataFrame(columns=columns)  # a run's flows may leave no row
    for product in job.products:
        for name in job.calculations:
            shares = _shares(job, product, averagings[name])
            for rows in rows_in_blocks(job, name, _with_own_occupation(product, tables[name].products[product.name])):
                yield rows.assign(product=product.name, weight=rows.location.map(shares), **note).reindex(
                    columns=columns
                )
