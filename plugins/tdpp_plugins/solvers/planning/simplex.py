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
        self._order = np.argsort(graph.tails * nodes + graph.heads, kind="stable")
        self._position = np.argsort(self._order)
        self._lemon = pylmcf.Graph(nodes, graph.tails[self._order], graph.heads[self._order])
        # Each is about twice as fast as the default, on these long, thin graphs.
        self._lemon.set_pivot_rule("candidate_list")
        self._lemon.set_warm_repair("dual_ratio")
        self.change(graph.supplies, graph.costs, graph.capacities)

    def change(
        self,
        supplies: Ints | None = None,
        costs: Ints | None = None,
        capacities: Ints | None = None,
    ) -> None:
        if supplies is not None:
            self._lemon.set_node_supply(supplies)
        if costs is not None:
            self._lemon.set_edge_costs(costs[self._order])
        if capacities is not None:
            self._lemon.set_edge_capacities(capacities[self._order])

    def solve(self) -> Ints | None:
        """The flow on each arc, or None if there is no feasible flow."""
        try:
            self._lemon.solve()
        except RuntimeError as error:
            if "INFEASIBLE" not in str(error):
                raise
            return None
        flows: Ints = self._lemon.result()
        return flows[self._position]
