"""COIN-OR Branch and Cut."""

import math
import re
from functools import partial

from tdpp.instance import objective_of
from tdpp.plugin import Instance, Solver, Task, hookimpl
from tdpp_plugins.solvers.mip.driver import Outcome, solve_mip
from tdpp_plugins.solvers.mip.program import Program, rounded_down

# CBC passes over an option that it does not know, and some of its commands write files.
_OPTIONS = """
    dualTolerance primalTolerance integerTolerance maxIterations maxNodes maxSolutions
    cutDepth passCuts passFeasibilityPump passTreeCuts strategy strongBranching trustPseudoCosts
    crash perturbation presolve preprocess scaling costStrategy nodeStrategy
    cuts cutsOnOff cliqueCuts flowCoverCuts gomoryCuts knapsackCuts liftAndProjectCuts probingCuts
    mixedIntegerRoundingCuts reduceAndSplitCuts residualCapacityCuts twoMirCuts zeroHalfCuts
    heuristics heuristicsOnOff feasibilityPump greedyHeuristic localTreeSearch proximitySearch
    roundingHeuristic combineSolutions Dins DivingSome Rens Rins
"""
CBC = Program(
    "cbc",
    commands=("cbc", "Cbc"),
    packages={
        "apt install": "coinor-cbc",
        "brew install": "cbc",
        "conda install -c conda-forge": "coin-or-cbc",
    },
    options=_OPTIONS.split(),
)


def run_cbc(instance: Instance, task: Task) -> Outcome:
    settings = task.settings
    options = {"ratioGap": settings.gap, "increment": 1e-9, **settings.options}
    if settings.seed:  # To CBC, 0 means the time of day.
        options |= {"randomSeed": settings.seed, "randomCbcSeed": settings.seed}
    if settings.threads:
        options["threads"] = settings.threads
    seconds = task.seconds_left()
    # CBC looks at the clock seldom, and loses its solution if it overruns by a second.
    run = CBC.run(instance, options, None if seconds == math.inf else max(0.9 * seconds, 0.01))
    if bad := re.search(
        r"^(Possible options for .*|.* is illegal for .*|.* valid range .*)", run.log, re.M
    ):
        raise ValueError(f"CBC does not accept an option: {bad[1]}")
    if run.ended in ("infeasible", "unbounded"):
        # Out of time in preprocessing, CBC says "infeasible" of a feasible model.
        proved = task.seconds_left() > 0.1 * seconds or seconds == math.inf
        return Outcome(
            infeasible=proved and run.ended == "infeasible", unbounded=run.ended == "unbounded"
        )

    # Stopped early with no integer solution, CBC hands over a fractional one.
    found = run.ended == "optimal" or re.search(r"^Objective value:", run.log, re.M) is not None
    loaded = found and run.load(instance)
    if printed := re.search(r"^Lower bound:\s+(-?\d\S*)", run.log, re.M):
        return Outcome(loaded, rounded_down(printed[1]))
    if loaded and run.ended == "optimal":
        objective = objective_of(instance)()
        by_gap = "gap" in run.log.lower().replace("ratiogap", "")
        return Outcome(True, objective - by_gap * settings.gap * abs(objective))
    return Outcome(loaded)


@hookimpl
def tdpp_solvers() -> list[Solver]:
    doc, solve = "The CBC MIP solver, a separate program.", partial(solve_mip, run_cbc)
    return [Solver("cbc", doc, solve, uses_pyomo=True, refuses=CBC.refuses, missing=CBC.missing)]
