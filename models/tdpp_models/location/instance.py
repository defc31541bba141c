"""Connects Pyomo instances of the formulation, edited or not, to designs."""

from collections.abc import Iterator

import pandas as pd

from tdpp.plugin import Instance, Tables
from tdpp_models.design.variables import chosen, fix_levels, pin, value_of
from tdpp_models.location.evaluate import stock_table

STRUCTURAL = (
    "served",
    "one_level",
    "only_if_open",
    "risk_pooling",
    "replenishment",
    "dispersed",
    "most_dispersed",
    "least_order",
)


def read(instance: Instance) -> Tables:
    ranked = sorted(instance.serve.items(), key=lambda pair: pair[1].value or 0)
    site_of = {k: j for (j, k), _ in ranked}
    sites = chosen(instance.open)
    stock = [_stock(instance, j, [k for k in site_of if site_of[k] == j]) for j in dict(sites)]
    served = [(k, site_of[k]) for k in instance.CUSTOMERS if k in site_of]
    return {
        "assignments": pd.DataFrame(served, columns=["customer", "site"]),
        "open_sites": pd.DataFrame(sites, columns=["site", "level"]),
        "inventory": stock_table(instance.policy(), stock),
    }


def _stock(instance: Instance, j: str, customers: list[str]) -> tuple[object, ...]:
    demand = sum(instance.demand[k] for k in customers)
    variance = sum(instance.variance[k] for k in customers)
    parts = instance.order_size, instance.undershoot, instance.buffer
    size, undershoot, buffer = (value_of(part[j]) if j in part else 0 for part in parts)
    policy = size - undershoot, buffer + demand * instance.lead_time[j], buffer - undershoot
    return j, len(customers), demand, variance, *policy


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    given = decisions["assignments"]
    pairs = set(zip(given["site"], given["customer"], strict=True))
    for j, k in sorted(pairs - set(instance.serve)):
        yield f"{k}: {j} may not serve it"
    for pair, variable in instance.serve.items():
        yield from pin(variable, int(pair in pairs))
    yield from fix_levels(instance, decisions)
