"""Reading and fixing the variables that the formulations have in common."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.design.levels import centre_tables, stated_levels


def chosen(binaries: Any) -> list[Any]:
    """The indices at which a variable is 1."""
    return [key for key, variable in binaries.items() if (variable.value or 0) > 0.5]


def value_of(expression: Any) -> float:
    """0 where it has not been solved."""
    import pyomo.environ as pyo

    return float(pyo.value(expression, exception=False) or 0)


def cost_cells(costs: Mapping[str, Any], share: float = 1) -> dict[str, float]:
    return {f"{label}_cost": share * value_of(cost) for label, cost in costs.items()}


def table_of(rows: list[dict[str, Any]], usual: list[str]) -> pd.DataFrame:
    """An edited formulation may have other costs than the usual columns."""
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=usual)


def pin(variable: Any, value: int) -> Iterator[str]:
    """Fix a variable, and say so if the formulation has fixed it otherwise."""
    if variable.fixed and variable.value != value:
        yield f"{variable.name} is {value}, but the formulation fixes it at {variable.value}"
    elif (variable.has_ub() and value > variable.ub) or (variable.has_lb() and value < variable.lb):
        yield f"{variable.name} is {value}, which is outside its bounds"
    variable.fix(value)


def read_levels(instance: Instance) -> Tables:
    rows = []
    for site, level in chosen(instance.open):
        size = instance.level_capacity[site, level], instance.level_cost[site, level]
        rows.append((site, level, *size, value_of(instance.needed[site])))
    return centre_tables(rows)


def fix_levels(instance: Instance, decisions: Tables) -> Iterator[str]:
    import pyomo.environ as pyo

    instance.stated_open = pyo.ConstraintList()
    for site, level in stated_levels(decisions).items():
        own = [variable for (j, _), variable in instance.open.items() if j == site]
        if (site, level) in instance.open:
            yield from pin(instance.open[site, level], 1)
        elif not own:
            yield f"{site}: it cannot be a DC"
        elif level:
            yield f"{site}: it has no level {level}"
        else:
            instance.stated_open.add(sum(own) == 1)
