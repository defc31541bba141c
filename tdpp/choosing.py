"""Which solver takes a task, and whether it can."""

from tdpp.errors import InputError, Problem
from tdpp.reading.sections import parse_section
from tdpp.solver import Solver, Task


def ready_solver(task: Task) -> Solver:
    chosen = choose_solver(task)
    if missing := chosen.missing():
        raise InputError(Problem(f"the solver {chosen.name} is not installed", missing))
    return chosen


def choose_solver(task: Task) -> Solver:
    """The solver that the settings name, if it can honour the task. It sets `task.options`."""
    case, name = task.case, task.settings.name
    solver = case.registry.solver(name, case.model.name)
    if not task.changed and (profit := case.model.unbounded(case)):
        raise InputError(Problem(profit, "Give one of them a limit."))
    unread = task.changed if not solver.uses_pyomo else None
    unranked = bool(case.settings.priorities) and not solver.takes_priorities
    if name == "auto" and (unread or unranked):
        task.note(f"A MIP solver takes this case, because {unread or 'it has priorities'}.")
        solver = case.registry.solver("auto", None)
    elif unread:
        message = f"the solver {name} does not read the Pyomo model, and {unread}"
        raise InputError(Problem(message, "Use auto or a MIP solver such as highs."))
    elif unranked:
        message = f"the solver {name} cannot honour priorities"
        raise InputError(Problem(message, "Use auto or a MIP solver such as highs."))
    if reason := _take_options(task, solver) or solver.refuses(task):
        raise InputError(Problem(f"the solver {name} cannot be used: {reason.rstrip('.')}"))
    return solver


def _take_options(task: Task, solver: Solver) -> str | None:
    if solver.options is None:
        return None
    if (given := task.settings.options) and not solver.options.model_fields:
        return f"it takes no options, so remove {', '.join(given)} from solver.options"
    try:
        task.options = parse_section(solver.options, given)
    except InputError as error:
        return "in solver.options, " + " ".join(map(str, error.problems))
    return None
