"""Min-cost flow by LEMON's network simplex, which takes only 64-bit integers."""

import numpy as np
import pylmcf

from tdpp_models.arrays import Ints


def min_cost_flow(supply: Ints, tails: Ints, heads: Ints, costs: Ints, capacities: Ints) -> Ints:
    """The flow on each arc. Supplies sum to zero, and costs are not negative."""
    order = np.argsort(tails * len(supply) + heads, kind="stable")
    graph = pylmcf.Graph(len(supply), tails[order], heads[order])
    graph.set_node_supply(supply)
    graph.set_edge_costs(costs[order])
    graph.set_edge_capacities(capacities[order])
    graph.set_pivot_rule("candidate_list")  # twice as fast as the default on long, thin networks
    graph.solve()
    flows = np.empty_like(costs)
    flows[order] = graph.result()
    return flows
