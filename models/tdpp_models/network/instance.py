"""Connects Pyomo instances of the formulation, edited or not, to designs."""

from collections.abc import Iterator

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.design.variables import chosen, fix_levels, pin, read_levels, value_of
from tdpp_models.network.evaluate import LINK_COLUMNS, SOURCING_COLUMNS
from tdpp_models.routing import instance as routing

STRUCTURAL = (
    "visited",
    "one_level",
    "only_if_open",
    "one_path",
    "follows",
    "one_source",
    "from_a_warehouse",
    "trucked",
    "chosen_truck",
    "risk_pooling",
)


def read(instance: Instance) -> Tables:
    used = dict.fromkeys((p, j, w) for _, p, w, j in chosen(instance.path))
    shipments = [
        (*key[1:], carried.value, *map(value_of, instance.link_costs[key[:3]].values()))
        for key, carried in instance.carried.items()
        if (carried.value or 0) > 1e-6
    ]
    return {
        **routing.read(instance),
        **read_levels(instance),
        "sourcing": pd.DataFrame(list(used), columns=SOURCING_COLUMNS),
        "shipments": pd.DataFrame(shipments, columns=LINK_COLUMNS),
    }


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    yield from routing.fix(instance, decisions)
    yield from fix_levels(instance, decisions)
    for row in decisions["sourcing"].to_dict("records") if "sourcing" in decisions else ():
        if (key := (row["product"], row["warehouse"], row["site"])) in instance.source:
            yield from pin(instance.source[key], 1)
        else:
            yield f"{key[2]} cannot get {key[0]} from {key[1]}"
