"""The inventory routing problem as a Pyomo AbstractModel; see docs/routing.md.

It chooses among listed tours, which keeps it linear. Numbers in brackets are those of the source's
equations. Edit freely: once this file changes, every solve goes through it.
"""

import math
from typing import Any

import pyomo.environ as pyo

from tdpp.plugin import extend
from tdpp_models.design.components import label_costs
from tdpp_models.routing.components import declare_tours, runs, tours_from

model = m = pyo.AbstractModel(name="routing")

declare_tours(m)  # the sites, distances, demand and vehicle
m.depot = pyo.Param(within=pyo.Any)


@m.BuildAction(doc="Lists the tours, each with its stops in their shortest order")
def list_tours(m: Any) -> None:
    m.tours = tours_from(m, m.depot())


m.RUNS = pyo.Set(dimen=2, initialize=runs, doc="(5-3) to (5-8) A tour, and a frequency that fits")
m.run = pyo.Var(m.RUNS, within=pyo.Binary, doc="1 if the tour is run at this frequency")
m.extensions = pyo.BuildAction(rule=extend)


@m.Constraint(m.RETAILERS, doc="(5-2) Each retailer is on one tour")
def visited(m: Any, retailer: str) -> Any:
    visits = [m.run[number, f] for number, f in m.RUNS if retailer in m.tours[number].stops]
    return sum(visits) == 1 if visits else pyo.Constraint.Infeasible


def run_costs(m: Any, number: int, f: float) -> dict[str, float]:
    """(5-12) What one tour costs per unit of time."""
    tour = m.tours[number]
    needs = [need for need in m.NEEDS if need[0] in tour.stops]
    cover = m.z() * math.sqrt(1 / f + tour.length / m.speed())
    return {
        "trips": m.trip_cost() * f,
        "distance": m.distance_cost() * tour.length * f,
        "cycle_stock": sum(m.holding_cost[n] * m.demand[n] / (2 * f) for n in needs),
        "safety_stock": sum(m.holding_cost[n] * cover * math.sqrt(m.variance[n]) for n in needs),
    }


m.cost = pyo.Expression(pyo.Any)


@m.BuildAction()
def count_costs(m: Any) -> None:
    m.run_costs = {run: run_costs(m, *run) for run in m.RUNS}
    costs = {}
    for name in next(iter(m.run_costs.values()), ()):
        costs[name] = sum(own[name] * m.run[run] for run, own in m.run_costs.items())
    label_costs(m, costs)


@m.Objective(sense=pyo.minimize, doc="(5-1) The cost per unit of time")
def total_cost(m: Any) -> Any:
    return sum(m.cost.values())
