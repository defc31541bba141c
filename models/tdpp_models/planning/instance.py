"""Connects Pyomo instances of the formulation, edited or not, to plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.planning.schema import KINDS, PLAN


def read(instance: Instance) -> Tables:
    actions = []
    for (kind, origin, to, name, t), move in instance.move.items():
        if quantity := _level(move):
            arrive = t + instance.lead_time[kind, origin, to, name]
            actions.append((kind, origin, to, t, arrive, quantity, name))
    actions.sort(key=lambda action: (action[3], KINDS.index(action[0])))
    plan = pd.DataFrame(actions, columns=[column.name for column in PLAN.columns])
    if not actions:
        plan = plan.astype(dict.fromkeys(["depart", "arrive", "quantity"], np.int64))
    if not any(arc[3] for arc in instance.move):
        plan = plan.drop(columns="name")

    cells = [(site, t) for site in instance.SITES for t in instance.PERIODS]
    stock = pd.DataFrame(cells, columns=["site", "period"])
    for name in ("healthy", "faulty", "backorders"):
        stock[name] = [_level(instance.component(name)[cell]) for cell in cells]
    return {"plan": plan, "stock": stock}


def _level(variable: Any) -> float:
    value: float = variable.value or 0
    return round(value) if abs(value - round(value)) < 1e-5 else value


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    wanted = dict.fromkeys(instance.move, 0)
    for row in decisions["plan"].to_dict("records"):
        arc = (row["kind"], row["from"], row["to"], row.get("name", ""), row["depart"])
        arrive = row["depart"] + instance.lead_time[arc[:4]] if arc in wanted else None
        if arrive and (pd.isna(row.get("arrive")) or row["arrive"] == arrive):
            wanted[arc] += row["quantity"]
        elif row["quantity"]:
            yield f"{arc[1]}, period {arc[4]}: schedule: no such {arc[0]} to {arc[2]}"
    for arc, quantity in wanted.items():
        move = instance.move[arc]
        if not move.fixed:
            move.fix(quantity, skip_validation=True)
        elif move.value != quantity:
            yield f"{move.name} is {quantity}, but the formulation fixes it at {move.value}"


def simplify(instance: Instance) -> None:
    """Keep the priority rule only where a supply departs, and no other variable integer.

    Elsewhere, stock beside backorders never costs less than the two netted out. And once it is
    settled which sites are short, what is left is a network, whose vertices are whole.
    """
    import pyomo.environ as pyo

    for move in instance.move.values():
        move.domain = pyo.NonNegativeReals
    for site, t in instance.EXPOSED:
        if not instance.leaving["supply", site, t]:
            instance.shortage[site, t].deactivate()
            instance.priority[site, t].deactivate()
            instance.short[site, t].fix(0)
