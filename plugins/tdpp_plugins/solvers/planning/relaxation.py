"""The planning problem without its priority rule, as one min-cost flow.

Each site has a chain of nodes for healthy items and one for faulty items. Stock runs forward
along a chain, routes join the chains, and one last node takes what is left. Backorders run back
in time: along the healthy chain, or, at a site that also ships, along a third chain of its own,
so that the site cannot ship what it does not have.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tdpp_models.arrays import Floats, Ints
from tdpp_models.planning.network import HEALTHY, Network
from tdpp_models.scaling import integer_scale, round_down
from tdpp_plugins.solvers.planning.chains import Chains, merge
from tdpp_plugins.solvers.planning.simplex import Graph, Simplex

WAITING = 2


@dataclass(frozen=True)
class Relaxation:
    """The graph's first arcs are the network's own, in the same order."""

    network: Network
    graph: Graph
    chains: Chains
    stock_arcs: Ints
    """For each node, the arc that carries stock over its link, or -1."""
    backorder_arcs: Ints
    scale: float
    constant: float

    def moves(self, flows: Ints) -> Ints:
        return flows[: len(self.network.arcs)]

    def cost(self, flows: Ints) -> float:
        return (float((flows * self._costs).sum()) + self.constant) / self.scale

    @cached_property
    def _costs(self) -> Floats:
        return self.graph.costs.astype(float)  # A total may not fit in 64 bits.


def cost_scale(network: Network) -> float:
    return integer_scale(network.all_costs(), terms=3 * network.demand.size + 1)  # the longest path


def lower_bound(network: Network) -> float:
    relaxation = relax(network)
    flows = Simplex(relaxation.graph).solve()
    return math.inf if flows is None else relaxation.cost(flows)


def relax(network: Network) -> Relaxation:
    layer_size, total = network.demand.size, network.inflow.sum()
    scale = cost_scale(network)

    def three_layers(two: Ints) -> Ints:
        return np.concatenate([two, np.zeros_like(two[:1])])

    def where_demand_is(grid: Ints) -> Ints:
        ships = network.contested.any(axis=1, keepdims=True)
        return np.stack([grid * ~ships, np.zeros_like(grid), grid * ships])

    supply = three_layers(network.inflow) - where_demand_is(network.demand)
    owed = where_demand_is(network.demand.cumsum(axis=1))
    gains, loses = supply > 0, supply < 0
    gains.flat[network.heads] = loses.flat[network.tails] = True
    # Demand is served as soon as it can be: when it comes, or when items do.
    serving = np.flatnonzero((owed[WAITING] > 0) & (gains[HEALTHY] | loses[WAITING]))
    loses.flat[serving] = gains.flat[serving + WAITING * layer_size] = True
    plain = owed == 0
    plain[HEALTHY] &= plain[WAITING]
    chains = merge(gains, loses, plain)

    holding = three_layers(round_down(network.holding_cost, scale))
    held_before: Ints = (holding.cumsum(axis=2) - holding).reshape(-1)

    def wait(cells: Ints) -> Ints:
        """The cost of holding an item from a cell to its node, or minus that from the node."""
        return held_before[chains.cells[chains.node[cells]]] - held_before[cells]

    tails = np.concatenate([network.tails, serving])
    heads = np.concatenate([network.heads, serving + WAITING * layer_size])
    costs = np.pad(round_down(network.arcs.cost, scale), (0, len(serving)))
    forward = np.flatnonzero(chains.cells < WAITING * layer_size)
    back = np.flatnonzero(owed.flat[chains.cells])
    late = where_demand_is(round_down(network.backorder_cost, scale))
    groups = [
        (chains.node[tails], chains.node[heads], costs + wait(heads) - wait(tails), total),
        (forward, chains.following[forward], chains.reduce(np.add, holding)[forward], total),
        (
            chains.following[back],
            back,
            chains.reduce(np.add, late)[back],
            owed.flat[chains.cells[back]],
        ),
    ]
    sources = np.flatnonzero(supply)
    supplies = np.zeros(chains.end + 1, dtype=np.int64)
    np.add.at(supplies, chains.node[sources], supply.flat[sources])
    supplies[chains.end] = -supply.sum()

    stock_arcs, backorder_arcs = np.full((2, chains.end), -1)
    stock_arcs[forward] = len(tails) + np.arange(len(forward))
    backorder_arcs[back] = len(tails) + len(forward) + np.arange(len(back))
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    graph = Graph(supplies, *map(np.concatenate, columns))
    constant = float((supply.flat[sources] * wait(sources).astype(float)).sum())
    return Relaxation(network, graph, chains, stock_arcs, backorder_arcs, scale, constant)
