"""The planning model's `auto`: the flow first, and the MIP where the priority rule binds."""

from tdpp.plugin import Solution, Solver, Task, hookimpl
from tdpp_models.planning import instance
from tdpp_models.planning.execution import cut_down
from tdpp_models.planning.network import build_network
from tdpp_models.planning.plan import plan_table, read_plan
from tdpp_models.planning.replay import Replay
from tdpp_plugins.solvers.mip import highs
from tdpp_plugins.solvers.mip.driver import solve_mip
from tdpp_plugins.solvers.planning.relaxation import relax
from tdpp_plugins.solvers.planning.simplex import Simplex


def solve(task: Task) -> Solution:
    network = task.case.derived(build_network)
    relaxation = relax(network)
    flows = Simplex(relaxation.graph).solve()
    if flows is None:
        return Solution(infeasible=True)
    best, bound, solver = Replay(network, relaxation.moves(flows)), relaxation.cost(flows), "flow"
    if not best.feasible:
        best = Replay(network, cut_down(network, best.moves))
    if not task.close_enough(best.cost, bound):
        mip, solver = solve_mip(highs.run_highs, task), "highs"
        bound = max(bound, mip.bound or 0)
        if mip.instance is not None:
            found = Replay(network, read_plan(network, instance.read(mip.instance)["plan"])[0])
            best = found if found.feasible and found.cost < best.cost else best
    return Solution({"plan": plan_table(network, best.moves)}, bound, solver=solver)


@hookimpl
def tdpp_solvers() -> list[Solver]:
    doc = "The flow first, and HiGHS where the priority rule binds."
    return [Solver("auto", doc, solve, model="planning", refuses=highs.refuses)]
