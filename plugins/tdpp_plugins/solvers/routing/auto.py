"""The routing model's `auto`: two searches side by side, and a proof if the case is small."""

from functools import partial

from tdpp.plugin import Solution, Task
from tdpp_models.compiled import compiling
from tdpp_models.routing.territory import build_territory
from tdpp_plugins.solvers.exact import finish_exactly
from tdpp_plugins.solvers.heuristics import together
from tdpp_plugins.solvers.routing.bound import lower_bound
from tdpp_plugins.solvers.routing.search import Search
from tdpp_plugins.solvers.routing.tables import make_problem, tours_rows, tours_table

MOST_FOR_A_PROOF, USUAL_STEPS = 10, 2000
"""Retailers; and steps for each of them, where there is no time limit."""


def solve(task: Task, options: object) -> Solution:
    territory = task.case.derived(build_territory)
    problem = make_problem(territory)
    count = len(territory.retailers)
    bound = lower_bound(territory)
    start = tours_rows(territory, task.start["tours"]) if task.start else None
    with compiling(task):
        best = Search(task, problem, start)
    small, timed = count <= MOST_FOR_A_PROOF, bool(task.settings.time_limit)
    steps = 10**12 if timed and not small else USUAL_STEPS * min(count, 200)
    sides = 1 if timed and task.settings.threads == 1 else 2
    # Both go on from the better one, each time at a lower heat.
    for stage, (share, heat) in enumerate([(0.8, 0.3 if task.start else 1), (0.95, 0.1)]):
        searches = [
            Search(task, problem, best.best if stage else start, stage, side)
            for side in range(sides)
        ]
        task.progress(f"stage {stage + 1} of 2", best.cost, bound)
        together(task, [partial(search.run, steps // 4**stage, share, heat) for search in searches])
        best = min(best, *searches, key=lambda search: search.cost)
    found = Solution(bound=bound)
    if best.best is not None:
        found = Solution({"tours": tours_table(territory, best.best).drop(columns="depot")}, bound)
    return finish_exactly(task, found) if small else found
