"""`solve` and `evaluate`, for an ordinary case or a catalogue."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tdpp.case import Case
from tdpp.errors import InputError, Problem
from tdpp.instance import fingerprint, the_one_item
from tdpp.loading import refresh
from tdpp.model import Instance
from tdpp.reading.decisions import read_decisions
from tdpp.result import Result, check_target, is_workbook
from tdpp.run import evaluate_task, solve_task
from tdpp.solver import Task
from tdpp.storage import suffix_for

Decisions = str | PathLike[str] | Mapping[str, pd.DataFrame]


def solve(
    case: Case,
    solver: str | None = None,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    options: Mapping[str, Any] | None = None,
    start: Decisions | None = None,
    instance: Instance | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    parquet: bool = False,
    resume: bool = False,
) -> Result:
    """Solve a case. Arguments that are given win over its [solver] settings.

    Args:
        start: Feasible decisions to improve on, in a form that `evaluate` takes.
        instance: One that `tdpp.build(case)` gave, and that may have been changed since.
        jobs: How many processes solve a catalogue's items.
        scheduler: The address of a Dask scheduler whose workers do so instead.
        out: Where to write the result. A catalogue's goes there as it comes.
        parquet: Whether to write its tables as Parquet.
        resume: Whether to finish a catalogue's run that was cut short.
    """
    given = {
        "name": solver,
        "time_limit": time_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "options": options,
    }
    overrides = {f"solver.{key}": value for key, value in given.items() if value is not None}
    task = Task(refresh(case, overrides), instance)
    folder = Path(out) if out and not is_workbook(Path(out)) else None
    if out:
        check_target(Path(out), case)
    if (parquet or resume) and not folder:
        raise InputError(Problem("Parquet and resuming need a result folder", "Add --out DIR."))
    suffix = suffix_for(parquet)
    if instance is not None:
        task.case = the_one_item(task.case)
        if getattr(instance, "built_from", "") != fingerprint(task.case):
            message = "the instance was not built from this case, as it is now"
            raise InputError(Problem(message, "Call tdpp.build(case) again."))
    task.start = None if start is None else read_decisions(task.case, start)
    if task.case.is_catalogue:
        from tdpp.catalogue.run import Run

        run = Run(task.case, task.start, jobs, scheduler)
        if folder:
            return run.to_folder(folder, suffix, resume)
        result = run.in_memory()
    else:
        if jobs not in (None, 1) or scheduler or resume:
            task.note("Jobs, a scheduler and resuming are for catalogues; this case has no items.")
        result = solve_task(task)
    if out:
        result.write(out, parquet=parquet)
    return result


def evaluate(case: Case, decisions: Decisions) -> Result:
    """Check and cost decisions from anywhere: a result folder, or DataFrames by table name."""
    task = Task(refresh(case))
    tables = read_decisions(task.case, decisions)
    if task.case.is_catalogue:
        from tdpp.catalogue.run import evaluate_catalogue

        return evaluate_catalogue(task.case, tables)
    return evaluate_task(task, tables)
