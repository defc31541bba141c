"""The telecom case with capacities, soft safety stock and purchases, and without."""

import statistics
from functools import partial

import pandas as pd

import tdpp
from tdpp_models.planning.generate import Telecom, telecom
from tests.benchmarks.measure import median_seconds, targets


def extended(data):
    routes, names = data["routes"].copy(), data["sites"]["site"]
    routes["capacity"] = [None if kind == "repair" else 3 for kind in routes["kind"]]
    levels = {"site": names[names.str.startswith("S")], "level": 1, "shortfall_cost": 50}
    return data | {
        "extensions": {"capacity": True, "safety_stock": True, "trade": True},
        "routes": routes,
        "safety_stock": pd.DataFrame(levels),
        "purchases": pd.DataFrame([{"site": "DC", "lead_time": 4, "price": 400}]),
    }


def run():
    rows = []
    for stock in "high", "med", "low":
        data = telecom(Telecom(stock=stock), 0)
        cases = tdpp.load(data), tdpp.load(extended(data))
        assert all(tdpp.solve(case).status == "optimal" for case in cases)
        turns = [[median_seconds(partial(tdpp.solve, c), 5) for c in cases] for _ in range(5)]
        plain, more = map(statistics.median, zip(*turns, strict=True))
        measured = f"{more / plain:.1f} times: {more * 1e3:.0f} ms against {plain * 1e3:.0f} ms"
        rows.append((f"Stock `{stock}`", "3 times", measured, more <= 3 * plain))
    return targets(rows)
