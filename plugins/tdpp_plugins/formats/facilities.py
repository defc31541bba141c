"""Two public formats for facility location. Both give the cost of serving all of a demand."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tdpp.plugin import Format, hookimpl
from tdpp_models.arrays import numbered
from tdpp_plugins.formats.numbers import Numbers


def read(by_customer: bool, path: Path) -> dict[str, Any]:
    numbers = Numbers(path)
    m = numbers.count("the number of sites")
    n = numbers.count("the number of customers")
    capacity, fixed_cost = numbers.take("the list of sites", m, 2).T
    if by_customer:
        rows = numbers.take("the list of customers", n, 1 + m)
        demand, costs = rows[:, 0], rows[:, 1:].T
    else:
        demand = numbers.take("the list of demands", n)
        costs = numbers.take("the table of costs", m, n)
    numbers.finish()
    sites = numbered("D", m)
    customers = numbered("C", n)
    pairs = {
        "site": np.repeat(sites, n),
        "customer": customers * m,
        "fixed_cost": costs.reshape(-1),
    }
    return {
        "model": "location",
        "sites": pd.DataFrame({"site": sites, "fixed_cost": fixed_cost, "capacity": capacity}),
        "customers": pd.DataFrame({"customer": customers, "demand": demand}),
        "transport": pd.DataFrame(pairs),
    }


@hookimpl
def tdpp_formats() -> list[Format]:
    return [
        Format("orlib", "Warehouse location, from Beasley's OR-Library.", read=partial(read, True)),
        Format(
            "holmberg", "Single-source location, from Holmberg et al.", read=partial(read, False)
        ),
    ]
