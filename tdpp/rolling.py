"""Moving a case on in time, once or again and again, for the models that have time."""

from dataclasses import replace
from os import PathLike

import pandas as pd

from tdpp.api import Decisions
from tdpp.case import Case
from tdpp.catalogue.split import item_cases
from tdpp.choosing import ready_solver
from tdpp.errors import InputError, Problem
from tdpp.loading import load_with, refresh
from tdpp.reading.decisions import read_decisions, read_one
from tdpp.solver import Task
from tdpp.study import Study
from tdpp.workers import Workers

Actual = str | PathLike[str] | pd.DataFrame


def roll(
    case: Case, decisions: Decisions, periods: int = 1, *, actual: Actual | None = None
) -> Case:
    """The case that stands once these decisions are carried out for some periods.

    `actual` is what really happened, as a CSV file or a DataFrame, in place of the case's table.
    """
    if (move_on := case.model.roll) is None:
        raise _timeless(case)
    case = _with_actual(refresh(case), actual)
    decided = read_decisions(case, decisions)
    return load_with(case, move_on(case, decided, periods, actual is not None))


def simulate(
    case: Case,
    *,
    actual: Actual | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Plan, act and plan again, as the case's [simulation] settings say."""
    if (experiment := case.model.simulate) is None:
        raise _timeless(case)
    case = _with_actual(refresh(case), actual)
    ready_solver(Task(next(item_cases(case))[1]))
    with Workers(jobs, scheduler, worthwhile=1024) as workers:
        return experiment(case, workers)


def _with_actual(case: Case, actual: Actual | None) -> Case:
    if actual is None:
        return case
    (table,) = (table for table in case.schema if table.name.startswith("actual"))
    tables = case.tables | {table.name: read_one(case, table, actual)}
    return refresh(replace(case, tables=tables))


def _timeless(case: Case) -> InputError:
    message = f"the {case.model.name} model has no periods to move through"
    return InputError(Problem(message, "Use `tdpp compare` for what-ifs."))
