"""Connects Pyomo instances of the formulation, edited or not, to designs."""

from collections.abc import Iterator

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.location.evaluate import stock_table

STRUCTURAL = (
    "served",
    "one_level",
    "only_if_open",
    "risk_pooling",
    "replenishment",
    "dispersed",
    "least_order",
)


def read(instance: Instance) -> Tables:
    import pyomo.environ as pyo

    def value(component: object) -> float:
        return float(pyo.value(component, exception=False) or 0)

    ranked = sorted(instance.serve.items(), key=lambda pair: pair[1].value or 0)
    site_of = {k: j for (j, k), _ in ranked}
    sites = [key for key, chosen in instance.open.items() if (chosen.value or 0) > 0.5]
    stock = []
    for j in dict(sites):
        own = [k for k in site_of if site_of[k] == j]
        demand, variance = (
            sum(figure[k] for k in own) for figure in (instance.demand, instance.variance)
        )
        size, undershoot, buffer = (
            value(part[j]) if j in part else 0
            for part in (instance.order_size, instance.undershoot, instance.buffer)
        )
        reorder_point = buffer + demand * instance.lead_time[j]
        stock.append(
            (j, len(own), demand, variance, size - undershoot, reorder_point, buffer - undershoot)
        )
    served = [(k, site_of[k]) for k in instance.CUSTOMERS if k in site_of]
    return {
        "assignments": pd.DataFrame(served, columns=["customer", "site"]),
        "open_sites": pd.DataFrame(sites, columns=["site", "level"]),
        "inventory": stock_table(instance.policy(), stock),
    }


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    given = decisions["assignments"]
    pairs = set(zip(given["site"], given["customer"], strict=True))
    yield from (
        f"{k}: {j} may not serve it" for j, k in sorted(pairs) if (j, k) not in instance.serve
    )
    wanted = [(variable, int(pair in pairs)) for pair, variable in instance.serve.items()]
    for j, level in decisions["open_sites"].values if "open_sites" in decisions else ():
        if (j, level) in instance.open:
            wanted.append((instance.open[j, level], 1))
        elif level:
            yield f"{j}: it has no level {level}"
    for variable, value in wanted:
        if variable.fixed and variable.value != value:
            yield f"{variable.name} is {value}, but the formulation fixes it at {variable.value}"
        variable.fix(value)
