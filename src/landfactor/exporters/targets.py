"""The land flows of each database: `name`, `uuid`, `kind` and the EF class as `flow`."""

import pandas as pd

from landfactor.flows import KINDS, land_classes
from landfactor.flows.exchanges import PREFIXES
from landfactor.parameters import bundled

_COLUMNS = ["name", "uuid", "kind", "flow"]


def ecoinvent_flows() -> pd.DataFrame:
    return bundled("ecoinvent_flows").rename(columns={"ef_class": "flow"})[_COLUMNS]


def ef_flows() -> pd.DataFrame:
    land = [
        (name if kind == "occupation" else f"{kind} {name}", found.uuids[kind], kind, name)
        for name, found in land_classes().items()
        for kind in KINDS
    ]
    others = bundled("other_ef_flows").rename(columns={"ef_class": "flow"})[_COLUMNS]
    return pd.concat([pd.DataFrame(land, columns=_COLUMNS), others], ignore_index=True)


def openlca_flows() -> pd.DataFrame:
    """EF's, ecoinvent's, and those to which openLCA's own import mappings point."""
    own = bundled("openlca_flows").rename(columns={"ef_class": "flow"})[_COLUMNS]
    return pd.concat([ef_flows(), ecoinvent_flows(), own], ignore_index=True).drop_duplicates("uuid")


def simapro_flows() -> pd.DataFrame:
    """ecoinvent's names and SimaPro's own. `is_regional` is false for the older synonyms of ecoinvent's."""
    current = ecoinvent_flows().assign(is_regional=True)
    rows = [
        (PREFIXES[kind] + row.name, "", kind, row.ef_class)
        for row in bundled("simapro_names").itertuples()
        for kind in KINDS
    ]
    own = pd.DataFrame(rows, columns=_COLUMNS)
    own["is_regional"] = ~own.flow.isin(current.flow)
    return pd.concat([current, own], ignore_index=True).drop_duplicates("name")
