"""The solver `bis`: the Best Improving Sequence metaheuristic."""

from typing import Literal

from pydantic import Field

from tdpp.plugin import InputError, Section, Solution, Solver, Task, hookimpl
from tdpp.reading.sections import parse_section
from tdpp_models.planning.building import build_network


class Options(Section):
    restarts: int = Field(100, ge=1, description="How many plans to build.")
    alpha0: float = Field(0, ge=0, le=1, description="The chance of a random choice, at first.")
    v: float | None = Field(
        None, ge=0, le=1, description="How fast that chance grows. By default, to 0.15 at the end."
    )
    sequences: Literal["whole", "cut", "both"] = Field(
        "both", description="Add sequences whole, cut them once they pay, or take turns."
    )
    bound: bool = Field(True, description="Get a bound from the flow, and stop on reaching it.")

    def cuts(self, restart: int) -> bool:
        return self.sequences == "cut" or (self.sequences == "both" and restart % 2 == 0)

    def alpha(self, restart: int) -> float:
        """The chance of a random choice in a restart, counted from 0."""
        v = self.v
        if v is None:
            left = min(0.85 / (1 - self.alpha0), 1) if self.alpha0 < 1 else 1
            v = 1 - left ** (1 / max(self.restarts - 1, 1))
        return float(1 - (1 - v) ** restart * (1 - self.alpha0))


def solve(task: Task) -> Solution:
    from tdpp_plugins.solvers.planning.bis.search import search

    return search(task, parse_section(Options, task.settings.options))


def refuses(task: Task) -> str | None:
    if task.case.extensions and not task.case.derived(build_network).is_plain:
        return "it knows no limits, levels or new actions, which this case's extensions add"
    try:
        parse_section(Options, task.settings.options)
    except InputError as error:
        return "in solver.options, " + " ".join(map(str, error.problems))
    return None


@hookimpl
def tdpp_solvers() -> list[Solver]:
    doc = "The Best Improving Sequence metaheuristic."
    return [Solver("bis", doc, solve, model="planning", refuses=refuses, takes_start=True)]
