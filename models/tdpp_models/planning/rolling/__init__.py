"""The system around the optimiser: carry out a plan, see what happens, and plan again."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tdpp.plugin import Case, Tables

if TYPE_CHECKING:
    from tdpp.study import Study
    from tdpp.workers import Workers


def roll(case: Case, decisions: Tables, periods: int, has_actual: bool) -> Mapping[str, Any]:
    from tdpp_models.planning.rolling.forward import next_case

    return next_case(case, decisions, periods, has_actual)


def simulate(case: Case, workers: "Workers") -> "Study":
    from tdpp_models.planning.rolling.experiment import run_experiment

    return run_experiment(case, workers)
