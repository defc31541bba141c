"""The routing model: the dissertation's scenarios, CVRPLIB beside PyVRP, and a large case."""

import statistics
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd

import tdpp
from docs.generate import markdown
from tdpp_models.routing.generate import Deliveries, deliveries
from tests.benchmarks.measure import public, targets
from tests.support import ROOT

METHODS = ["sweep", "hybrid", "integrated", "genetic", "direct"]


def by_pyvrp(path):
    import pyvrp

    return pyvrp.solve(pyvrp.read(path, round_func="round"), pyvrp.stop.MaxRuntime(30)).cost()


def cvrplib():
    with ProcessPoolExecutor(1) as pool:
        for name, *_, optimum in pd.read_csv(public("cvrplib") / "optima.csv").values:
            theirs = pool.submit(by_pyvrp, path := public("cvrplib") / f"{name}.vrp")
            ours = tdpp.solve(tdpp.load(path), time_limit=30, threads=1).objective
            yield name, ours / optimum - 1, theirs.result() / optimum - 1


def run():
    for solver in "auto", *METHODS:
        tdpp.solve(tdpp.load(ROOT / "data/tours"), solver, time_limit=0.1)
    scenarios = product(["high", "medium", "low"], ["high", "low"], [20, 50, 100, 150, 200])
    runs = []
    for seed, (holding, deviation, size) in enumerate(scenarios, start=1):
        case = tdpp.load(
            deliveries(Deliveries(retailers=size, holding=holding, deviation=deviation), seed)
        )
        auto = tdpp.solve(case, time_limit=5).objective
        runs.append({m: tdpp.solve(case, m, time_limit=2).objective / auto for m in METHODS})
    ratios = pd.DataFrame(runs)
    worse, saving = int((ratios.min(axis=1) < 1 - 1e-9).sum()), (1 - 1 / ratios["sweep"]).mean()
    gaps = list(cvrplib())
    ours, theirs = (statistics.mean(row[i] for row in gaps) for i in (1, 2))
    large = tdpp.load(deliveries(Deliveries(retailers=2000), 1))
    result, swept = tdpp.solve(large, time_limit=60), tdpp.solve(large, "sweep", time_limit=10)
    gain = 1 - result.objective / swept.objective
    methods = [
        (f"`{m}`", f"{ratios[m].mean() - 1:.1%}", f"{ratios[m].min() - 1:.2%}") for m in METHODS
    ]
    goals = [
        ("Scenarios in which a method beats `auto`", "0 of 30", worse, worse == 0),
        ("Saving on `sweep`, mean", "5%", f"{saving:.1%}", saving >= 0.05),
        ("CVRPLIB, mean gap", "0.5%", f"{ours:.2%}; PyVRP {theirs:.2%}", ours <= 0.005),
        (
            "2,000 retailers in 60 s",
            "a good answer",
            f"{gain:.1%} below `sweep`, and {result.gap:.0%} from the bound",
            gain >= 0.05,
        ),
    ]
    tables = [
        markdown(["Method", "Above `auto`, mean", "Least"], methods),
        markdown(
            ["Instance", "`auto`", "PyVRP"], [(n, f"{a:.2%}", f"{b:.2%}") for n, a, b in gaps]
        ),
        targets(goals),
    ]
    return "\n\n".join(tables)
