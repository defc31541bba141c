"""The GNU Linear Programming Kit."""

import math
import re
from functools import partial

from tdpp.instance import objective_of
from tdpp.plugin import Instance, Solver, Task, hookimpl
from tdpp_plugins.solvers.mip.driver import Outcome, solve_mip
from tdpp_plugins.solvers.mip.program import Program, rounded_down

_SWITCHES = """
    primal dual std adv bib steep nosteep relax norelax flip presol nopresol scale noscale
    exact xcheck intopt nointopt first last mostf drtom pcost dfs bfs bestb bestp
    fpump proxy gomory mir cover clique cuts binarize
"""
GLPK = Program(
    "glpk",
    commands=("glpsol",),
    packages={
        "apt install": "glpk-utils",
        "brew install": "glpk",
        "conda install -c conda-forge": "glpk",
    },
    options=_SWITCHES.split(),
)


def run_glpk(instance: Instance, task: Task) -> Outcome:
    settings = task.settings
    if settings.seed or (settings.threads or 1) > 1:
        task.note("GLPK uses one thread and no random choices, whatever threads and seed say.")
    options = {"mipgap": settings.gap} | {key: "" for key, on in settings.options.items() if on}
    seconds = task.seconds_left()
    run = GLPK.run(instance, options, None if seconds == math.inf else max(int(seconds), 1))
    if re.search("HAS NO (PRIMAL|INTEGER) FEASIBLE|HAS NO FEASIBLE", run.log):
        return Outcome(infeasible=True)
    if re.search("HAS NO DUAL FEASIBLE|HAS UNBOUNDED", run.log):
        return Outcome(unbounded=True)
    loaded = run.ended in ("optimal", "feasible") and run.load(instance)
    if loaded and run.ended == "optimal":
        return Outcome(True, objective_of(instance)())
    # Pyomo passes on no bound from GLPK, but each line of the search shows one.
    printed = re.findall(r"^\+ *\d+: .* >= +(-?\d\S*)", run.log, re.M)
    return Outcome(loaded, rounded_down(printed[-1]) if printed else None)


def refuses(task: Task) -> str | None:
    for key, value in task.settings.options.items():
        if key in GLPK.options and not isinstance(value, bool):
            return f"the option {key} is a switch, so write true or false, not {value!r}"
    return GLPK.refuses(task)


@hookimpl
def tdpp_solvers() -> list[Solver]:
    doc, solve = "The GLPK MIP solver, a separate program.", partial(solve_mip, run_glpk)
    return [Solver("glpk", doc, solve, uses_pyomo=True, refuses=refuses, missing=GLPK.missing)]
