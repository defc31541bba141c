"""Best-first branch and bound, in which every node is a min-cost flow."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from tdpp_models.arrays import Ints
from tdpp_plugins.solvers.planning.branch.spells import Decision, Split
from tdpp_plugins.solvers.planning.branch.state import State
from tdpp_plugins.solvers.planning.simplex import Simplex

PATIENCE = 2
"""How many known splits in a row may fail to beat the best one, before that is taken."""


@dataclass(order=True, slots=True)
class Node:
    bound: float
    age: int
    """Among equal bounds the newest comes first."""
    decisions: tuple[Decision, ...] = field(compare=False)
    waiting: Ints = field(compare=False)
    """The backorders of each spell, in this node's flow."""
    broken: Ints = field(compare=False)


class Tree:
    def __init__(self, state: State) -> None:
        self.state = state
        self.spells = state.spells
        self.graph = state.relaxation.graph
        self.simplex = Simplex(self.graph)
        self.rises: dict[Split, tuple[int, float, float]] = {}
        """For each split: how often it was tried, and what its sides added to the bound in all."""
        self.open: list[Node] = []
        self.closed = math.inf
        """The least bound of a node that needs no more branching."""
        self._add(self._solve(()))

    @property
    def bound(self) -> float:
        return min(self.open[0].bound if self.open else math.inf, self.closed, self.state.cost)

    @property
    def finished(self) -> bool:
        return not self.open or self.state.hopeless(self.open[0].bound)

    def grow(self, flows: int) -> None:
        """Branch until about this many more flows are solved."""
        until = self.state.flows_solved + flows
        while not self.finished and self.state.flows_solved < until:
            children = self._branch(self.open[0])  # It stays open in case time runs out.
            heapq.heappop(self.open)
            for child in children:
                self._add(child)

    def _add(self, node: Node) -> None:
        if self.state.hopeless(node.bound) or not len(node.broken):
            self.closed = min(self.closed, node.bound)
        else:
            heapq.heappush(self.open, node)

    def _branch(self, node: Node) -> list[Node]:
        """Try new splits and those that did best before, and take the one that raises most."""
        best: list[Node] = []
        best_score, misses = -1.0, 0
        ceiling = (
            self.state.cost if self.state.cost < math.inf else node.bound + abs(node.bound) + 1
        )
        splits = self.spells.splits(node.broken, node.waiting)
        for split in sorted(splits, key=self._promise, reverse=True):
            children = [self._solve((*node.decisions, (split, short))) for short in (False, True)]
            one, other = (min(child.bound, ceiling) - node.bound for child in children)
            tries, ones, others = self.rises.get(split, (0, 0, 0))
            self.rises[split] = tries + 1, ones + one, others + other
            if any(self.state.hopeless(child.bound) for child in children):
                return children
            if (score := self._score(one, other)) > best_score:
                best, best_score, misses = children, score, 0
            elif (misses := misses + (tries > 0)) >= PATIENCE:
                break
        return best

    def _score(self, one: float, other: float) -> float:
        least = 1 / self.state.relaxation.scale / 10
        return max(one, least) * max(other, least)

    def _promise(self, split: Split) -> float:
        tries, ones, others = self.rises.get(split, (0, 0, 0))
        return self._score(ones / tries, others / tries) if tries else math.inf

    def _solve(self, decisions: tuple[Decision, ...]) -> Node:
        state, spells, graph = self.state, self.spells, self.graph
        short, most_waiting = spells.restrictions(decisions)
        minimums, capacities = graph.minimums.copy(), graph.capacities.copy()
        minimums[spells.backorder_arc] = short
        capacities[spells.backorder_arc] = np.minimum(
            capacities[spells.backorder_arc], most_waiting
        )
        capacities[spells.kept_arcs[short[spells.kept_spell]]] = 0
        self.simplex.change_bounds(minimums, capacities)
        if (flows := state.run(self.simplex)) is None:
            return Node(math.inf, 0, decisions, most_waiting, most_waiting[:0])
        broken = spells.broken(flows)
        if not len(broken):
            state.offer(flows)
        waiting = flows[spells.backorder_arc]
        return Node(state.relaxation.cost(flows), -state.flows_solved, decisions, waiting, broken)
