"""The integrated network design problem as a Pyomo AbstractModel; see docs/network.md.

It chooses among listed tours, and pooled safety stock makes cones. Numbers in brackets are those of
the source's equations. Edit freely: once this file changes, every solve goes through it.
"""

import math
from typing import Any

import pyomo.environ as pyo

from tdpp.plugin import extend
from tdpp_models.design.components import declare_levels, label_costs
from tdpp_models.network.chain import lead_time
from tdpp_models.routing.components import declare_tours, runs, tours_from

Amount = pyo.NonNegativeReals

model = m = pyo.AbstractModel(name="network")

# ---- Data --------------------------------------------------------------------------------------

declare_tours(m)  # the sites, distances, demand and vehicle
declare_levels(m)  # the DCs and their sizes
m.trunk_speed = pyo.Param(within=Amount, default=math.inf)
m.time_step = pyo.Param(within=Amount, default=0)
m.dc_holding_cost = pyo.Param(m.SITES, within=Amount, default=0)
m.PRODUCTS, m.TRUCKS = pyo.Set(dimen=1), pyo.Set(dimen=1)
m.plant = pyo.Param(m.PRODUCTS, within=pyo.Any)
m.warehouses = pyo.Param(m.PRODUCTS, within=pyo.PositiveIntegers, default=1)
for name in "truck_size", "truck_cost", "truck_rate":
    m.add_component(name, pyo.Param(m.TRUCKS, within=Amount, default=0))


@m.BuildAction(doc="Lists the tours, and for each link the paths that use it, by product")
def list_options(m: Any) -> None:
    m.tours = [tour for j in m.DCS for tour in tours_from(m, j)]
    m.links = {}
    for i, p, w, j in list_paths(m):
        for link in [(p, m.plant[p], w)] + [("", w, j)] * (w != j):
            m.links.setdefault(link, {}).setdefault(p, []).append((i, p, w, j))


def list_paths(m: Any) -> list[tuple[str, str, str, str]]:
    needs = [(i, p) for i, p in m.NEEDS if p in m.PRODUCTS and m.demand[i, p]]
    return [(i, p, w, j) for i, p in needs for w in m.DCS for j in m.DCS]


def list_pools(m: Any) -> list[tuple[str, ...]]:
    return [(*link, p) for link in m.links for p in m.links[link]]


m.PATHS = pyo.Set(dimen=4, initialize=list_paths, doc="Retailer, product, warehouse, DC")
m.LINKS = pyo.Set(dimen=3, initialize=lambda m: list(m.links), doc="A plant's product, from, to")
m.POOLS = pyo.Set(dimen=4, initialize=list_pools, doc="A link, and a product on it")
m.RUNS = pyo.Set(dimen=2, initialize=runs, doc="(3-11) A tour, and a frequency that fits")

# ---- Variables ---------------------------------------------------------------------------------

m.open = pyo.Var(m.LEVELS, within=pyo.Binary, doc="1 if the DC is open at this level")
m.run = pyo.Var(m.RUNS, within=pyo.Binary, doc="1 if the tour is run at this frequency")
m.source = pyo.Var(m.PRODUCTS, m.DCS, m.DCS, within=pyo.Binary, doc="1 if one DC supplies another")
m.path = pyo.Var(m.PATHS, within=pyo.UnitInterval, doc="1 if the retailer's product comes this way")
m.truck = pyo.Var(m.LINKS, m.TRUCKS, within=pyo.Binary, doc="1 if the link uses this truck")
m.carried = pyo.Var(m.LINKS, m.TRUCKS, within=Amount)
m.deviation = pyo.Var(m.POOLS, within=Amount, doc="Of a product's demand over a link")
m.extensions = pyo.BuildAction(rule=extend)


@m.Expression(m.DCS, m.RETAILERS, doc="1 if the DC serves the retailer")
def serves(m: Any, j: str, i: str) -> Any:
    return sum(m.run[n, f] for n, f in m.RUNS if m.tours[n].depot == j and i in m.tours[n].stops)


def flow(m: Any, link: tuple[str, str, str]) -> Any:
    paths = (path for own in m.links[link].values() for path in own)
    return sum(m.demand[i, p] * m.path[i, p, w, j] for i, p, w, j in paths)


# ---- Retailers and DCs -------------------------------------------------------------------------


@m.Constraint(m.RETAILERS, doc="(3-10) Each retailer is on one tour")
def visited(m: Any, i: str) -> Any:
    if not any(i in tour.stops for tour in m.tours):
        return pyo.Constraint.Infeasible
    return sum(m.serves[j, i] for j in m.DCS) == 1


@m.Constraint(m.DCS, doc="(3-18) A DC has one level at most")
def one_level(m: Any, j: str) -> Any:
    return sum(m.open[level] for level in m.LEVELS if level[0] == j) <= 1


@m.Constraint(m.DCS, m.RETAILERS, doc="Only an open DC serves")
def only_if_open(m: Any, j: str, i: str) -> Any:
    return m.serves[j, i] <= sum(m.open[level] for level in m.LEVELS if level[0] == j)


@m.Expression(m.DCS, doc="All that passes through the DC")
def needed(m: Any, j: str) -> Any:
    own = sum(m.demand[i, p] * m.serves[j, i] for i, p in m.NEEDS)
    return own + sum(flow(m, link) for link in m.LINKS if link[:2] == ("", j))


@m.Constraint(m.DCS, doc="(3-19) The DC's capacity")
def within_capacity(m: Any, j: str) -> Any:
    return m.needed[j] <= sum(m.level_capacity[n] * m.open[n] for n in m.LEVELS if n[0] == j)


# ---- Warehouses and trucks ---------------------------------------------------------------------


@m.Constraint(m.NEEDS, m.DCS, doc="(4-8), (4-9) A product reaches a retailer's DC by one path")
def one_path(m: Any, i: str, p: str, j: str) -> Any:
    if (i, p, j, j) not in m.PATHS:
        return pyo.Constraint.Skip
    return sum(m.path[i, p, w, j] for w in m.DCS) == m.serves[j, i]


@m.Constraint(m.PATHS, doc="(4-18) A path follows its DC's source")
def follows(m: Any, i: str, p: str, w: str, j: str) -> Any:
    return m.path[i, p, w, j] <= m.source[p, w, j]


@m.Constraint(m.PRODUCTS, m.DCS, doc="(4-17) A DC has one source for a product")
def one_source(m: Any, p: str, j: str) -> Any:
    return sum(m.source[p, w, j] for w in m.DCS) <= 1


@m.Constraint(m.PRODUCTS, m.DCS, m.DCS, doc="(4-10) A warehouse is a DC that is its own source")
def from_a_warehouse(m: Any, p: str, w: str, j: str) -> Any:
    return m.source[p, w, j] <= m.source[p, w, w] if w != j else pyo.Constraint.Skip


@m.Constraint(m.PRODUCTS, doc="(3-21) The most warehouses")
def few_warehouses(m: Any, p: str) -> Any:
    return sum(m.source[p, w, w] for w in m.DCS) <= m.warehouses[p]


@m.Constraint(m.LINKS, doc="Trucks carry a link's flow")
def trucked(m: Any, *link: Any) -> Any:
    return sum(m.carried[link, truck] for truck in m.TRUCKS) == flow(m, link)


@m.Constraint(m.LINKS, m.TRUCKS, doc="(3-23), (3-24) Only a chosen truck carries")
def chosen_truck(m: Any, *key: Any) -> Any:
    return m.carried[key] <= sum(m.demand.values()) * m.truck[key]


@m.Constraint(m.POOLS, doc="(3-7) Variances add up, so deviations pool")
def risk_pooling(m: Any, *pool: Any) -> Any:
    paths = [path for path in m.links[pool[:3]][pool[3]] if m.variance[path[:2]]]
    pooled = sum(m.variance[path[:2]] * m.path[path] ** 2 for path in paths)
    return pooled <= m.deviation[pool] ** 2 if paths else pyo.Constraint.Skip


# ---- Costs -------------------------------------------------------------------------------------


def run_costs(m: Any, number: int, f: float) -> dict[str, float]:
    """(3-2) What one tour costs per unit of time."""
    tour = m.tours[number]
    needs = [need for need in m.NEEDS if need[0] in tour.stops]
    cover = m.z() * math.sqrt(1 / f + tour.length / m.speed())
    return {
        "trips": m.trip_cost() * f,
        "distance": m.distance_cost() * tour.length * f,
        "cycle_stock": sum(m.holding_cost[n] * m.demand[n] / (2 * f) for n in needs),
        "safety_stock": sum(m.holding_cost[n] * cover * math.sqrt(m.variance[n]) for n in needs),
    }


def link_costs(m: Any, link: tuple[str, str, str]) -> dict[str, Any]:
    """(3-6) to (3-8)"""
    far, holding = m.far[link[1]][link[2]], m.dc_holding_cost[link[2]]
    unit_cost = {t: m.truck_cost[t] / m.truck_size[t] + m.truck_rate[t] * far for t in m.TRUCKS}
    cover = m.z() * math.sqrt(lead_time(far, m.trunk_speed(), m.time_step()))
    return {
        "shipping": sum(unit_cost[t] * m.carried[link, t] for t in m.TRUCKS),
        "dc_cycle_stock": holding * sum(m.truck_size[t] / 2 * m.truck[link, t] for t in m.TRUCKS),
        "dc_safety_stock": holding * cover * sum(m.deviation[link, p] for p in m.links[link]),
    }


m.cost = pyo.Expression(pyo.Any)


@m.BuildAction()
def count_costs(m: Any) -> None:
    m.run_costs = {run: run_costs(m, *run) for run in m.RUNS}
    m.link_costs = {link: link_costs(m, link) for link in m.LINKS}
    costs = {"fixed": sum(m.level_cost[level] * m.open[level] for level in m.LEVELS)}
    costs |= dict.fromkeys(["shipping", "dc_cycle_stock", "dc_safety_stock"], 0)
    for name in next(iter(m.link_costs.values()), ()):
        costs[name] = costs.get(name, 0) + sum(own[name] for own in m.link_costs.values())
    for name in next(iter(m.run_costs.values()), ()):
        tours = sum(own[name] * m.run[run] for run, own in m.run_costs.items())
        costs[name] = costs.get(name, 0) + tours
    label_costs(m, costs)


@m.Objective(sense=pyo.minimize, doc="(3-9) The cost per unit of time")
def total_cost(m: Any) -> Any:
    return sum(m.cost.values())
