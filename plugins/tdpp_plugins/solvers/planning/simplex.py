"""Min-cost flow by LEMON's network simplex, which takes only 64-bit integers."""

import math

import numpy as np
import pylmcf

from tdpp_models.arrays import Floats, Ints, Mask

_ROOM = 2**60
"""LEMON's artificial arcs cost 2**62, and no path may come near that."""


def integer_scale(costs: Floats, longest_path: int) -> float:
    """The least power of ten that makes all costs whole, or else the greatest that fits."""
    costs = np.unique(costs[costs != 0])
    if len(costs) == 0:
        return 1.0
    most = min(math.floor(math.log10(_ROOM / longest_path) - math.log10(abs(costs).max())), 300)
    for power in range(most):
        if _nearly_whole(costs * 10.0**power).all():
            return 10.0**power
    return 10.0**most


def round_down(costs: Floats, scale: float) -> Ints:
    """Scaled costs. Where they are not whole they shrink, so that a bound stays a bound."""
    scaled = costs * scale
    return np.where(_nearly_whole(scaled), np.rint(scaled), np.floor(scaled)).astype(np.int64)


def _nearly_whole(values: Floats) -> Mask:
    return abs(values - np.rint(values)) <= 1e-15 * abs(values)


def min_cost_flow(supply: Ints, tails: Ints, heads: Ints, costs: Ints, capacities: Ints) -> Ints:
    """The flow on each arc. Supplies sum to zero, and costs are not negative."""
    order = np.argsort(tails * len(supply) + heads, kind="stable")
    graph = pylmcf.Graph(len(supply), tails[order], heads[order])
    graph.set_node_supply(supply)
    graph.set_edge_costs(costs[order])
    graph.set_edge_capacities(capacities[order])
    graph.solve()
    flows = np.empty_like(costs)
    flows[order] = graph.result()
    return flows
