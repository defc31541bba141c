"""Connects Pyomo instances of the formulation, edited or not, to tours."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from tdpp.plugin import Instance, Tables


def read(instance: Instance) -> Tables:
    chosen = [run for run, variable in instance.run.items() if (variable.value or 0) > 0.5]
    stops, rows = [], []
    for name, (number, f) in enumerate(chosen, start=1):
        tour = instance.tours[number]
        head = {"tour": str(name)} | ({} if hasattr(instance, "depot") else {"depot": tour.depot})
        stops += [
            head | {"stop": n, "site": s, "frequency": float(f)}
            for n, s in enumerate(tour.stops, 1)
        ]
        figures = {
            "stops": len(tour.stops),
            "frequency": f,
            "length": tour.length,
            "load": tour.demand / f,
        }
        costs = {f"{label}_cost": cost for label, cost in instance.run_costs[number, f].items()}
        rows.append(head | figures | costs)
    tours = (
        pd.DataFrame(stops)
        if stops
        else pd.DataFrame(columns=["tour", "stop", "site", "frequency"])
    )
    return {"tours": tours, "tour_costs": pd.DataFrame(rows)}


def fix(instance: Instance, decisions: Tables) -> Iterator[str]:
    numbers = {(tour.depot, frozenset(tour.stops)): n for n, tour in enumerate(instance.tours)}
    wanted = {}
    for name, rows in decisions["tours"].sort_values("stop").groupby("tour"):
        depot = rows["depot"].iloc[0] if "depot" in rows else instance.depot()
        path, number = [depot, *rows["site"], depot], numbers.get((depot, frozenset(rows["site"])))
        length = sum(instance.far[one][other] for one, other in pairwise(path))
        if number is None or number in wanted or len(rows) > len(instance.tours[number].stops):
            yield f"tour {name}: it breaks a limit, or repeats a visit"
        elif length > instance.tours[number].length * (1 + 1e-9):
            yield f"tour {name}: the Pyomo model knows only the shortest order of its stops"
        else:
            wanted[number] = set(rows["frequency"].dropna()) if "frequency" in rows else set()
    for (number, f), variable in instance.run.items():
        if number not in wanted or wanted[number] - {f}:
            variable.fix(0)
