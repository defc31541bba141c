"""What the heuristics share: their options, their pace, and running on several cores."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from pydantic import Field

from tdpp.plugin import Section, Solver, Task
from tdpp_models.lazy import later

T = TypeVar("T")


class Annealing(Section):
    temperatures: int = Field(
        200, ge=1, description="Steps from the first temperature to the last."
    )
    visits: int = Field(5000, ge=1, le=10**6, description="Neighbours tried at each.")


class TabuAnnealing(Annealing):
    tenure: int = Field(
        7, ge=0, le=10**4, description="For how many accepted moves a move stays tabu."
    )


class Genetic(Section):
    population: int = Field(100, ge=4, le=10**4, description="Chromosomes in a generation.")
    generations: int = Field(3000, ge=1, description="The most generations.")
    patience: int = Field(100, ge=1, description="Stop after this many without improvement.")
    mutation: float = Field(0.05, ge=0, le=1, description="The chance of each mutation.")


def heuristic(
    name: str, doc: str, model: str, home: str, options: type[Section], **more: Any
) -> Solver:
    """A solver whose code, `module:function`, is imported when it runs and gets its options."""
    run = later(*home.split(":"))
    return Solver(
        name, doc, lambda task: run(task, task.options), model=model, options=options, **more
    )


def pace(task: Task, steps: int, share: float = 1) -> Iterator[float]:
    """From 0 to 1, how far a search is before each step. It hurries if time is short."""
    allowed, started = share * task.seconds_left(), task.elapsed()
    for step in range(steps):
        if task.seconds_left() <= 0 or (used := (task.elapsed() - started) / allowed) >= 1:
            return
        yield max(step / max(steps - 1, 1), used)


def rounds(task: Task, usual: int) -> Iterator[int]:
    """The usual number of rounds; or, with a time limit, as many as fit. Never none."""
    number = 0
    while not number or (task.seconds_left() > 0 and (task.settings.time_limit or number < usual)):
        yield number
        number += 1


def cooled(first: float, last: float, progress: float) -> float:
    return first * math.pow(last / first, progress)


def together(task: Task, jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Kernels hold no GIL. Give each job a random stream of its own, and cores change nothing."""
    with ThreadPoolExecutor(task.settings.threads or os.cpu_count()) as pool:
        return list(pool.map(lambda job: job(), jobs))
