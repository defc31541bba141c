"""Carries out a plan as far as stock allows, which makes any plan a feasible one."""

from collections import defaultdict
from graphlib import TopologicalSorter

import numpy as np

from tdpp_models.arrays import Ints
from tdpp_models.planning.network import HEALTHY, UNLIMITED, Network


def cut_down(network: Network, moves: Ints) -> Ints:
    """The moves, each reduced to what is on hand once local demand is served."""
    given = network.inflow.copy()
    given[HEALTHY] -= network.demand
    width = network.periods + 1
    free = np.append(given.cumsum(axis=2), np.full(width, UNLIMITED))  # The last row is outside.
    done = np.zeros_like(moves)
    for arc in in_order(network, np.flatnonzero(moves)).tolist():
        tail, head = network.tails[arc], network.heads[arc]
        done[arc] = quantity = min(moves[arc], max(free[tail], 0))
        free[tail : tail - tail % width + width] -= quantity
        free[head : head - head % width + width] += quantity
    return done


def in_order(network: Network, arcs: Ints) -> Ints:
    """The arcs in an order in which each comes after all that arrive where and when it starts."""
    depth = cell_depths(network, arcs)
    return arcs[np.lexsort((depth[network.tails[arcs]], network.arcs.depart[arcs]))]


def cell_depths(network: Network, arcs: Ints) -> Ints:
    """For each cell, the most arcs of lead time 0, among these, by which an item can reach it."""
    instant = arcs[network.arcs.depart[arcs] == network.arcs.arrive[arcs]]
    instant = instant[network.heads[instant] != network.outside]
    feeders = defaultdict(list)
    for tail, head in zip(network.tails[instant], network.heads[instant], strict=True):
        feeders[head].append(tail)
    depth = np.zeros(network.outside + 1, dtype=np.int64)
    for cell in TopologicalSorter(feeders).static_order():
        depth[cell] = max((depth[tail] + 1 for tail in feeders.get(cell, ())), default=0)
    return depth
