"""The planning problem without its priority rule, as one min-cost flow.

Each site has a healthy and a faulty chain of nodes, one for each period in which something can
happen there. Stock runs forward along a chain and backorders run back. Routes join the chains,
and every chain ends in one last node, which takes what is left and covers what is never served.
"""

from dataclasses import dataclass

import numpy as np

from tdpp_models.arrays import Ints
from tdpp_models.planning.network import HEALTHY, Network
from tdpp_models.scaling import integer_scale, round_down
from tdpp_plugins.solvers.planning.simplex import min_cost_flow


@dataclass(frozen=True)
class Relaxed:
    moves: Ints
    bound: float


def relax(network: Network) -> Relaxed:
    supply = network.inflow.copy()
    supply[HEALTHY] -= network.demand
    busy = supply != 0
    busy.flat[network.tails] = busy.flat[network.heads] = True
    cells = np.flatnonzero(busy)
    node = busy.reshape(-1).cumsum() - 1
    end, width = len(cells), network.periods + 1

    # A link runs from a node to the next of its chain, over the idle periods between them.
    chain, start = np.divmod(cells, width)
    is_last = np.diff(chain, append=-1) != 0
    here = np.arange(end)
    following = np.where(is_last, end, here + 1)
    stop = np.where(is_last, width, np.roll(start, -1))

    grids = (network.arcs.cost, network.holding_cost, network.backorder_cost)
    scale = integer_scale(network.all_costs(), terms=supply.size + 1)  # the longest path
    route_cost, holding, backorder = (round_down(grid, scale) for grid in grids)

    def over_links(costs: Ints, links: Ints) -> Ints:
        before: Ints = np.pad(costs.reshape(-1, width).cumsum(axis=1), [(0, 0), (1, 0)])
        return before[chain[links], stop[links]] - before[chain[links], start[links]]

    owed = network.demand.cumsum(axis=1).reshape(-1)
    healthy = here[cells < owed.size]
    late = healthy[owed[cells[healthy]] > 0]
    unlimited = np.full(len(network.arcs) + end, network.inflow.sum())
    costs = np.concatenate([route_cost, over_links(holding, here), over_links(backorder, late)])
    flows = min_cost_flow(
        supply=np.append(supply.flat[cells], -supply.sum()),
        tails=np.concatenate([node[network.tails], here, following[late]]),
        heads=np.concatenate([node[network.heads], following, late]),
        costs=costs,
        capacities=np.concatenate([unlimited, owed[cells[late]]]),
    )
    return Relaxed(flows[: len(network.arcs)], float((flows * costs.astype(float)).sum()) / scale)
