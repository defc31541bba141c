"""Evaluates decisions under a changed formulation: fix them, and solve for the rest."""

import math

from tdpp.conflicts import explain
from tdpp.inspection import evaluate_instance
from tdpp.model import Evaluation, Tables
from tdpp.solver import Task


def evaluate_with_pyomo(task: Task, decisions: Tables) -> Evaluation:
    instance = task.build()
    if strays := tuple(task.case.model.formulation.fix(instance, decisions)):
        return Evaluation(violations=strays)
    if (solved := task.solve_aside(instance, math.inf)) is not None:
        return evaluate_instance(task.case, solved)
    reasons = explain(task, instance, given=True)
    return Evaluation(violations=(*reasons,) or ("the formulation does not allow these decisions",))
