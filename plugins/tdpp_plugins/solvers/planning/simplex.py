"""Min-cost flow by LEMON's network simplex, which takes only 64-bit integers."""

from dataclasses import dataclass

import numpy as np
import pylmcf

from tdpp_models.arrays import Ints


@dataclass(frozen=True)
class Graph:
    """Supplies sum to zero, and costs are not negative."""

    supplies: Ints
    tails: Ints
    heads: Ints
    costs: Ints
    capacities: Ints


class Simplex:
    """Solves a graph again and again, each time from the last basis."""

    def __init__(self, graph: Graph) -> None:
        nodes = len(graph.supplies)
        self._order = order = np.argsort(graph.tails * nodes + graph.heads, kind="stable")
        self._lemon = pylmcf.Graph(nodes, graph.tails[order], graph.heads[order])
        self._lemon.set_node_supply(graph.supplies)
        self._lemon.set_edge_costs(graph.costs[order])
        self._lemon.set_edge_capacities(graph.capacities[order])
        self._lemon.set_pivot_rule("candidate_list")  # twice as fast as the default, here

    def solve(self, capacities: Ints | None = None) -> Ints | None:
        """The flow on each arc, or None if there is no feasible flow."""
        if capacities is not None:
            self._lemon.set_edge_capacities(capacities[self._order])
        try:
            self._lemon.solve()
        except RuntimeError as error:
            if "INFEASIBLE" not in str(error):
                raise
            return None
        flows = np.empty_like(self._order)
        flows[self._order] = self._lemon.result()
        return flows
