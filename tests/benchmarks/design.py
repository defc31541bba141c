"""The network and consolidation models."""

import statistics

import pandas as pd

import tdpp
from docs.generate import markdown
from tdpp_models.consolidation.generate import among
from tdpp_models.network.generate import Integrated, integrated
from tests.benchmarks.measure import public, targets, timed
from tests.support import ROOT

TWO_PHASE = ["greedy", "hybrid", "fixed_cost", "routing_cost"]
OLDER = [("direct", {}), ("greedy", {}), ("greedy", {"form": "minimum"}), ("genetic", {})]


def networks():
    for seed, (demand, fixed) in enumerate(
        [("even", "low"), ("skewed", "low"), ("even", "high")], start=1
    ):
        options = Integrated(retailers=200, dcs=20, products=20, demand=demand, fixed_cost=fixed)
        case = tdpp.load(integrated(options, seed))
        seconds, auto = timed(tdpp.solve, case, time_limit=20)
        others = [tdpp.solve(case, solver).objective for solver in TWO_PHASE]
        yield f"Demand {demand}, fixed cost {fixed}", seconds, auto.objective, others


def location_routing():
    for name, best in pd.read_csv(public("prodhon") / "best_known.csv").values:
        case = tdpp.load(public("prodhon") / f"{name}.dat", format="prodhon")
        yield name, tdpp.solve(case, time_limit=20).objective / best - 1


def consolidations():
    for count in 49, 88:
        data = pd.read_csv(public("daskin") / f"daskin{count}.csv")
        sites = pd.DataFrame(
            {"site": data["id"], "latitude": data["lat"], "longitude": -data["lon_west"]}
        )
        people = data["population"] * 250e6 / data["population"].sum()
        case = tdpp.load(among(sites, people, data["fixed_cost"], products=5, seed=0))
        seconds, auto = timed(tdpp.solve, case)
        others = [tdpp.solve(case, s, options=o, time_limit=10).objective for s, o in OLDER]
        yield f"{count} cities", seconds, auto.objective, others


def beside(rows, names):
    cells = [
        (name, f"{auto:,.0f}", f"{seconds:.0f} s", *(f"{other / auto - 1:.1%}" for other in others))
        for name, seconds, auto, others in rows
    ]
    return markdown(["Case", "`auto`", "Time", *names], cells)


def run():
    for example, solvers in ("network", ["auto", "greedy"]), ("consolidation", ["auto"]):
        for solver in solvers:
            tdpp.solve(tdpp.load(ROOT / "data" / example), solver, time_limit=0.5)
    large, gaps, cities = list(networks()), dict(location_routing()), list(consolidations())
    savings, lead = (
        [1 - auto / min(others) for *_, auto, others in rows] for rows in (large, cities)
    )
    slowest, longest = (max(row[1] for row in rows) for rows in (large, cities))
    mean, gap = statistics.mean(savings), statistics.mean(gaps.values())
    goals = [
        ("200 retailers, 20 DCs, 20 products", "30 s", f"{slowest:.0f} s", slowest <= 30),
        (
            "Saving on the best two-phase method",
            "3%, and never below 0",
            f"{mean:.1%}; least {min(savings):.1%}",
            mean >= 0.03 and min(savings) >= 0,
        ),
        (
            "Location-routing, mean gap",
            "1%",
            f"{gap:.2%}; most {max(gaps.values()):.2%}",
            gap <= 0.01,
        ),
        (
            "Consolidation",
            "10 s, and never worse",
            f"{longest:.0f} s; least saving {min(lead):.1%}",
            longest <= 10 and min(lead) >= 0,
        ),
    ]
    older = ["`direct`", "`greedy`", "`greedy`, minimum", "`genetic`"]
    return "\n\n".join(
        [beside(large, (f"`{s}`" for s in TWO_PHASE)), beside(cities, older), targets(goals)]
    )
