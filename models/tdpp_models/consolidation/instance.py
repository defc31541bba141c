"""Connects Pyomo instances of the formulation, edited or not, to supplies."""

from collections.abc import Iterator

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.consolidation.evaluate import COLUMNS, SUPPLY_COLUMNS
from tdpp_models.design.variables import (
    chosen,
    cost_cells,
    fix_levels,
    pin,
    read_levels,
    table_of,
    value_of,
)

STRUCTURAL = (
    "one_way",
    "one_level",
    "only_if_open",
    "one_size",
    "ordered",
    "not_fewer_trucks",
    "not_more_trucks",
    "uncertain",
)


def read(instance: Instance) -> Tables:
    supplies = dict.fromkeys(chosen(instance.supply))
    rows = []
    for link, users in instance.links.items():
        if demand := sum(instance.demand[r, p] for r, p, way in users if (r, p, way) in supplies):
            head = *link, demand, value_of(instance.order_quantity[link])
            costs = cost_cells(instance.link_costs[link])
            rows.append(dict(zip(COLUMNS, head, strict=False)) | costs)
    return {
        "supplies": pd.DataFrame(list(supplies), columns=SUPPLY_COLUMNS),
        **read_levels(instance),
        "shipments": table_of(rows, COLUMNS),
    }


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    rows = decisions["supplies"].to_dict("records")
    given = {(row["site"], row["product"], row.get("dc", "")) for row in rows}
    for retailer, product, _ in sorted(given - set(instance.supply)):
        yield f"{retailer}: {product} cannot come that way"
    for key, variable in instance.supply.items():
        yield from pin(variable, int(key in given))
    yield from fix_levels(instance, decisions)
