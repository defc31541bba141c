"""Lists every tour that the limits allow, each in its shortest order (Held and Karp)."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from tdpp.plugin import InputError, Problem
from tdpp_models.location.policies import z
from tdpp_models.roads import declare_roads

MOST_SETS = 20_000


class Tour(NamedTuple):
    depot: str
    stops: tuple[str, ...]
    length: float
    demand: float


def list_tours(
    far: Mapping[str, Mapping[str, float]],
    depot: str,
    demand: Mapping[str, float],
    most: float,
    longest: float,
) -> list[Tour]:
    """`most` is the demand that a tour can serve at the highest frequency."""
    most, longest, tours, seen = most * (1 + 1e-9), longest * (1 + 1e-9), [], 0
    # By set of stops, and then by last stop: the shortest path from the depot.
    paths: dict[frozenset[str], dict[str, tuple[float, tuple[str, ...]]]] = {
        frozenset(): {depot: (0, ())}
    }
    while paths:
        longer: dict[frozenset[str], dict[str, tuple[float, tuple[str, ...]]]] = {}
        for stops, ends in paths.items():
            load = math.fsum(demand[stop] for stop in stops)
            for stop in (s for s in demand if s not in stops and load + demand[s] <= most):
                length, order = min(
                    (done + far[end][stop], order) for end, (done, order) in ends.items()
                )
                if length <= longest:
                    longer.setdefault(stops | {stop}, {})[stop] = length, (*order, stop)
            if seen + len(longer) > MOST_SETS:
                message = (
                    f"the Pyomo model lists every tour, and here there are more than {MOST_SETS:,}"
                )
                raise InputError(
                    Problem(message, "It suits about 14 retailers; for more, use auto.")
                )
            length, order = min(
                (done + far[end][depot], order) for end, (done, order) in ends.items()
            )
            if stops and length <= longest:
                tours.append(Tour(depot, order, length, load))
        paths, seen = longer, seen + len(longer)
    return tours


def declare_tours(m: Any) -> None:
    """Give an abstract model the data that tours need."""
    import pyomo.environ as pyo

    declare_roads(m)
    amount = pyo.NonNegativeReals
    m.service_level = pyo.Param(within=pyo.UnitInterval, default=0.975)
    m.capacity = pyo.Param(within=amount)
    for name, default in (
        ("longest_tour", math.inf),
        ("speed", math.inf),
        ("trip_cost", 0),
        ("distance_cost", 1),
    ):
        m.add_component(name, pyo.Param(within=amount, default=default))
    m.FREQUENCIES, m.NEEDS = pyo.Set(dimen=1), pyo.Set(dimen=2, doc="Retailer, product")
    for name in "demand", "variance", "holding_cost":
        m.add_component(name, pyo.Param(m.NEEDS, within=amount, default=0))
    m.RETAILERS = pyo.Set(initialize=lambda m: list(dict.fromkeys(site for site, _ in m.NEEDS)))
    m.z = pyo.Param(initialize=lambda m: z(m.service_level()))


def tours_from(m: Any, depot: str) -> list[Tour]:
    demand = dict.fromkeys(m.RETAILERS, 0.0)
    for retailer, product in m.NEEDS:
        demand[retailer] += m.demand[retailer, product]
    return list_tours(m.far, depot, demand, m.capacity() * max(m.FREQUENCIES), m.longest_tour())
