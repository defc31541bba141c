"""Hands a small case, once a heuristic has done its best, to an exact solver."""

import math
from dataclasses import replace

from tdpp.plugin import Solution, Task

USUAL_SECONDS = 30


def finish_exactly(task: Task, found: Solution) -> Solution:
    """The better decisions, and the better bound."""
    case, model = task.case, task.case.model
    seconds = task.seconds_left() if task.settings.time_limit else USUAL_SECONDS
    if seconds <= 0 or task.interrupted:
        return found
    limit = task.settings.model_copy(update={"time_limit": seconds})
    aside = Task(
        replace(case, settings=case.settings.model_copy(update={"solver": limit})), quiet=True
    )
    exact = case.registry.solver("auto", None).solve(aside)
    if exact.infeasible:
        return found if found.decisions else exact
    answers = [
        found.decisions,
        None if exact.instance is None else model.formulation.read(exact.instance),
    ]
    best = min(filter(None, answers), key=lambda d: model.evaluate(case, d).objective, default=None)
    return Solution(best, max(-math.inf if s.bound is None else s.bound for s in (found, exact)))
