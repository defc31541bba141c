"""Solver against case: `bis` on the published rows, and all solvers where the rule binds."""

import os
import statistics
import tempfile
from unittest import mock

import pyomo.environ  # noqa: F401  (so that no timing includes the import)

import tdpp
from docs.generate import markdown
from tdpp_models.planning.generate import Contested, contested
from tests.benchmarks.measure import run_tdpp, targets, timed
from tests.support import ROOT
from tests.support.reference import BY_NAME, CONTESTED, PUBLISHED

COLUMNS = {
    "`auto`": {"time_limit": 10},
    "`auto`, 2 s": {"time_limit": 2},
    "`highs`": {"solver": "highs", "time_limit": 30},
    "`flow`": {"solver": "flow"},
    "`bis`": {"solver": "bis"},
}


def cell(seconds, result):
    if result.objective is None:
        return f"none, {seconds:.2f} s"
    return f"{result.objective:,.0f}, {result.gap:.1%}, {seconds:.2f} s"


def compile_seconds():
    command = "solve", ROOT / "data/tutorial", "--solver", "bis"
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        return run_tdpp(*command)[0] - run_tdpp(*command)[0]


def overruns():
    """For each solver, the most by which it passes limits of 1 s and 3 s on the hardest cases."""
    worst = {}
    for solver in "auto", "bis", "highs", "cbc", "glpk":
        options = {"restarts": 10**9} if solver == "bis" else {}
        worst[solver] = max(
            timed(tdpp.solve, BY_NAME[name].load(), solver, time_limit=limit, options=options)[0]
            - limit
            for name, limit in [
                ("contested-100-b", 1),
                ("contested-100-b", 3),
                ("contested-15-b", 1),
            ]
        )
    return worst


def run():
    compiling = compile_seconds()
    tdpp.solve(PUBLISHED[0].load(), "bis")
    bis = {row: timed(tdpp.solve, row.load(), "bis", options={"bound": False}) for row in PUBLISHED}
    reached = sum(result.objective == row.optimum for row, (_, result) in bis.items())
    slowest_bis = max(seconds for seconds, _ in bis.values())

    cases = {row.name: row.load() for row in CONTESTED}
    for sites in 10, 15, 25, 100:
        cases[f"fresh, {sites} sites"] = tdpp.load(contested(Contested(sites=sites), seed=100))
    runs = {
        name: [timed(tdpp.solve, case, **options) for options in COLUMNS.values()]
        for name, case in cases.items()
    }
    auto, brief, highs = ([runs[row.name][column] for row in CONTESTED] for column in range(3))
    for row, (_, result) in zip(CONTESTED, auto, strict=True):
        assert (result.status, result.objective) == ("optimal", row.optimum)
    slowest = max(seconds for seconds, _ in auto)
    ratio = statistics.geometric_mean(
        slow[0] / fast[0] for slow, fast in zip(highs, auto, strict=True)
    )
    excess = max(
        run[1].objective / row.optimum - 1 for row, run in zip(CONTESTED, brief, strict=True)
    )
    late = overruns()
    summary = [
        ("`bis`, published optima reached", "42", reached, reached == 42),
        ("`bis`, slowest published row", "3 s", f"{slowest_bis:.1f} s", slowest_bis <= 3),
        ("`bis`, first compilation", "20 s", f"{compiling:.0f} s", compiling <= 20),
        ("`auto`, slowest proof of a reference case", "10 s", f"{slowest:.1f} s", slowest <= 10),
        (
            "`auto` against `highs`, geometric mean",
            "3 times faster",
            f"{ratio:.1f} times",
            ratio >= 3,
        ),
        ("`auto` at 2 s, most above the optimum", "2%", f"{excess:.2%}", excess <= 0.02),
        (
            "Most past a time limit",
            "1 s",
            ", ".join(f"`{solver}` {max(seconds, 0):.2f} s" for solver, seconds in late.items()),
            max(late.values()) <= 1,
        ),
    ]
    table = [(name, *(cell(*run) for run in row)) for name, row in runs.items()]
    return markdown(["Case", *COLUMNS], table) + "\n\n" + targets(summary)
