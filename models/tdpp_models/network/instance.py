"""Connects Pyomo instances of the formulation, edited or not, to designs."""

from collections.abc import Iterator

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.design.variables import (
    chosen,
    cost_cells,
    fix_levels,
    pin,
    read_levels,
    table_of,
    value_of,
)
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
    shipments = []
    for link, costs in instance.link_costs.items():
        loads = {truck: value_of(instance.carried[link, truck]) for truck in instance.TRUCKS}
        for truck in (truck for truck in loads if loads[truck] > 1e-6):
            head = {"from": link[1], "to": link[2], "truck": truck, "quantity": loads[truck]}
            shipments.append(head | cost_cells(costs, loads[truck] / sum(loads.values())))
    return {
        **routing.read(instance),
        **read_levels(instance),
        "sourcing": pd.DataFrame(list(used), columns=SOURCING_COLUMNS),
        "shipments": table_of(shipments, LINK_COLUMNS),
    }


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    yield from routing.fix(instance, decisions)
    yield from fix_levels(instance, decisions)
    rows = decisions["sourcing"].to_dict("records") if "sourcing" in decisions else []
    stated = dict.fromkeys((row["product"], row["warehouse"], row["site"]) for row in rows)
    for key in stated:
        if key in instance.source:
            yield from pin(instance.source[key], 1)
        else:
            yield f"{key[2]} cannot get {key[0]} from {key[1]}"
    depot = dict(decisions["tours"][["site", "depot"]].values)
    needed = {(p, j) for i, p, _, j in instance.path if depot.get(i) == j}
    for product, dc in sorted(needed - {(p, j) for p, _, j in stated}):
        yield f"{dc}: it needs {product}, and has no DC to get it from"
