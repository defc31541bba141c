"""HiGHS, which comes with tdpp."""

import math
from dataclasses import replace
from functools import partial

from tdpp.errors import suggest
from tdpp.plugin import Instance, Solution, Solver, Task, hookimpl
from tdpp_plugins.solvers.mip.driver import Outcome, solve_mip

Options = dict[str, bool | int | float | str]
_OURS = {
    "time_limit": "time_limit",
    "mip_rel_gap": "gap",
    "random_seed": "seed",
    "threads": "threads",
}


def highs_options(task: Task) -> Options:
    """The task's limits in HiGHS's words, and then the user's raw options."""
    import highspy

    settings = task.settings
    # HiGHS keeps one thread pool a process, and finds nothing if asked for another size.
    highspy.Highs.resetGlobalScheduler(True)
    options: Options = {"mip_rel_gap": settings.gap, "mip_abs_gap": 0.0}
    options |= {"random_seed": settings.seed, "threads": settings.threads or 0}
    return options | settings.options


def run_highs(instance: Instance, task: Task) -> Outcome:
    from pyomo.contrib.solver.common.results import TerminationCondition as Ended
    from pyomo.contrib.solver.solvers.highs import Highs

    solver = Highs()
    solver.set_instance(instance)
    if (seconds := task.seconds_left()) <= 0:
        return Outcome()
    results = solver.solve(
        instance,
        time_limit=None if seconds == math.inf else seconds,
        solver_options=highs_options(task),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        auto_updates=dict.fromkeys(solver.config.auto_updates, False),
    )
    ended = results.termination_condition
    if ended == Ended.infeasibleOrUnbounded and task.settings.options.get("presolve") != "off":
        return run_highs(instance, _without_presolve(task))  # which tells the two apart
    if ended == Ended.error:
        raise RuntimeError("HiGHS reported an error; the costs may span too many powers of ten")
    if loaded := results.incumbent_objective is not None:
        results.solution_loader.load_solution()
    return Outcome(
        loaded,
        results.objective_bound,
        infeasible=ended == Ended.provenInfeasible,
        unbounded=ended in (Ended.unbounded, Ended.infeasibleOrUnbounded),
    )


def _without_presolve(task: Task) -> Task:
    options = task.settings.options | {"presolve": "off"}
    solver = task.settings.model_copy(update={"options": options})
    settings = task.case.settings.model_copy(update={"solver": solver})
    return replace(task, case=replace(task.case, settings=settings))


def refuses(task: Task) -> str | None:
    """HiGHS passes over a misspelt option in silence, so each is tried here first."""
    if not task.settings.options:
        return None
    import highspy

    highs = highspy.Highs()
    highs.silent()
    for key, value in task.settings.options.items():
        if key in _OURS:
            return f"set solver.{_OURS[key]} in place of the option {key}"
        if "file" in key or key == "solve_relaxation":
            return f"the option {key} is not allowed"
        if highs.getOptionType(key)[0] != highspy.HighsStatus.kOk:
            known = [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]
            return f"HiGHS has no option {key!r}. {suggest(key, known)}"
        plain = isinstance(value, bool | int | float | str)
        if not plain or highs.setOptionValue(key, value) != highspy.HighsStatus.kOk:
            return f"HiGHS does not accept {key} = {value!r}"
    return None


def _solve_for_auto(task: Task) -> Solution:
    return replace(solve_mip(run_highs, task), solver="highs")


@hookimpl
def tdpp_solvers() -> list[Solver]:
    solver = partial(Solver, uses_pyomo=True, refuses=refuses)
    return [
        solver("highs", "The HiGHS MIP solver, built in.", partial(solve_mip, run_highs)),
        solver("auto", "HiGHS, where a model has nothing better.", _solve_for_auto),
    ]
