"""SCIP, which comes with tdpp, and takes cones and other nonlinear constraints."""

import math
import time
from functools import partial

from tdpp.errors import suggest
from tdpp.plugin import Instance, Solver, Task, hookimpl
from tdpp_plugins.solvers.mip.driver import Outcome, solve_mip


def run_scip(instance: Instance, task: Task, seconds: float) -> Outcome:
    from pyomo.contrib.solver.common.factory import SolverFactory

    settings, started = task.settings, time.perf_counter()
    if (settings.threads or 1) > 1:
        task.note("SCIP runs on one thread.")
    options = {
        "randomization/randomseedshift": settings.seed,
        "numerics/feastol": 1e-7,  # the default would use up all of a proof's 1e-6
        **settings.options,
    }
    handing_over = 1e-4 * instance.nvariables()
    results = SolverFactory("scip_direct").solve(
        instance,
        time_limit=None
        if seconds == math.inf
        else max(seconds - handing_over - (time.perf_counter() - started), 0),
        rel_gap=settings.gap,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if loaded := results.solution_status.name in ("optimal", "feasible"):
        results.solution_loader.load_solution()
    ended, bound = results.termination_condition.name, results.objective_bound
    task.interrupted |= ended == "interrupted"  # SCIP catches Ctrl-C itself.
    known = bound is not None and abs(bound) < 1e19
    return Outcome(
        loaded, bound if known else None, ended == "provenInfeasible", ended == "unbounded"
    )


def refuses(task: Task) -> str | None:
    if not task.settings.options:
        return None
    import pyscipopt

    known = pyscipopt.Model().getParams()
    for key, value in task.settings.options.items():
        if key not in known:
            return f"SCIP has no option {key!r}. {suggest(key, known)}"
        if (isinstance(value, str) and len(value) > 1) or key in ("limits/time", "limits/gap"):
            return f"the option {key} is not allowed"
    return None


@hookimpl
def tdpp_solvers() -> list[Solver]:
    doc, solve = "The SCIP solver, built in: nonlinear models too.", partial(solve_mip, run_scip)
    return [Solver("scip", doc, solve, uses_pyomo=True, takes_priorities=True, refuses=refuses)]
