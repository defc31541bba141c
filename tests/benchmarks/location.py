"""The location model: public optima, and the two papers' kinds of case."""

import pandas as pd

import tdpp
from docs.generate import markdown
from tdpp_models.location.generate import (
    CapacityLevels,
    PeriodicReview,
    capacity_levels,
    periodic_review,
)
from tests.benchmarks.measure import public, targets, timed
from tests.support import ROOT

PAPERS = ["annealing", "hybrid", "tabu", "swarm"]


def public_optima():
    for format in "orlib", "holmberg":
        for name, *_, optimum in pd.read_csv(public(format) / "optima.csv").values:
            seconds, result = timed(
                tdpp.solve, tdpp.load(public(format) / f"{name}.txt", format=format), time_limit=30
            )
            yield seconds, abs(result.objective - optimum) < 0.002, result.status == "optimal"


def run():
    for solver in "auto", *PAPERS:
        tdpp.solve(tdpp.load(ROOT / "data/warehouses"), solver, time_limit=0.1)
    seconds, reached, proved = zip(*public_optima(), strict=True)
    cases = {
        f"Capacity levels, 90 x 23, seed {seed}": capacity_levels(CapacityLevels(), seed)
        for seed in (11, 12, 13)
    }
    cases["Capacity levels, 300 x 50"] = capacity_levels(
        CapacityLevels(customers=300, sites=50), 11
    )
    for layout, review in ("uniform", 1), ("clustered", 2):
        options = PeriodicReview(layout=layout, review_period=review)
        cases[f"Periodic, {layout}, R = {review}"] = periodic_review(options, 11)
    rows, above, gaps, ahead = [], [], [], []
    for name, data in cases.items():
        case = tdpp.load(data)
        quick = [
            tdpp.solve(case, solver, time_limit=2).objective or float("inf")
            for solver in ["auto", *PAPERS]
        ]
        long = tdpp.solve(case, time_limit=10 if "90" in name else 60)
        best = min(long.objective, *quick)
        rows.append(
            (name, f"{best:,.0f}", *(f"{cost / best - 1:.2%}" for cost in quick), f"{long.gap:.2%}")
        )
        above.append(quick[0] / best - 1)
        gaps.append(long.gap)
        ahead.append(quick[0] <= min(quick[3:]))
    goals = [
        (
            "OR-Library and Holmberg: optima reached",
            f"{len(reached)}, in 30 s each",
            f"{sum(reached)}, of which {sum(proved)} proved; slowest {max(seconds):.0f} s",
            all(reached),
        ),
        (
            "90 x 23 in 2 s: most above the best known",
            "0.1%",
            f"{max(above[:3]):.2%}",
            max(above[:3]) <= 0.001,
        ),
        ("300 x 50 in 60 s: proved gap", "1%", f"{gaps[3]:.2%}", gaps[3] <= 0.01),
        (
            "Periodic: no worse than `tabu` and `swarm`",
            "2 of 2",
            f"{sum(ahead[4:])} of 2",
            all(ahead[4:]),
        ),
        (
            "Periodic in 60 s: proved gap, the larger",
            "2%",
            f"{max(gaps[4:]):.2%}",
            max(gaps[4:]) <= 0.02,
        ),
    ]
    header = ["Case", "Best known", *(f"`{solver}`" for solver in ["auto", *PAPERS]), "Gap proved"]
    return markdown(header, rows) + "\n\n" + targets(goals)
