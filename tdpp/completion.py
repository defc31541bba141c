"""Evaluates decisions under a changed formulation: fix them, and solve for the rest."""

from dataclasses import replace

from tdpp.inspection import evaluate_instance
from tdpp.model import Evaluation, Tables
from tdpp.settings import SolverSettings
from tdpp.solver import Task


def evaluate_with_pyomo(task: Task, decisions: Tables) -> Evaluation:
    instance = task.build()
    if strays := tuple(task.case.model.formulation.fix(instance, decisions)):
        return Evaluation(violations=strays)
    settings = task.case.settings.model_copy(update={"solver": SolverSettings.model_validate({})})
    rest = Task(replace(task.case, settings=settings), instance)
    solution = task.case.registry.solver("auto", None).solve(rest)
    if solution.instance is None:
        return Evaluation(violations=("the formulation has no solution with these decisions",))
    return evaluate_instance(task.case, solution.instance)
