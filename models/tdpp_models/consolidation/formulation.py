"""The consolidation problem as a Pyomo AbstractModel; see docs/consolidation.md.

Each number of trucks is the right one for a range of demand, which makes the rounded order
quantities linear. Pooled safety stock makes cones. Numbers in brackets are those of the source's
equations. Edit freely: once this file changes, every solve goes through it.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import pyomo.environ as pyo

from tdpp.plugin import extend
from tdpp_models.design.components import declare_levels, declare_roads, label_costs
from tdpp_models.design.demand import z

Amount = pyo.NonNegativeReals
Link = tuple[str, str, str, str]  # leg, from, to, and the product or group

model = m = pyo.AbstractModel(name="consolidation")

# ---- Data --------------------------------------------------------------------------------------

declare_roads(m)  # the sites and distances
declare_levels(m)  # the DCs and their sizes
m.service_level = pyo.Param(within=pyo.UnitInterval, default=0.975)
m.speed = pyo.Param(within=Amount, default=math.inf)
m.threshold = pyo.Param(within=Amount, default=0)
m.usable = pyo.Param(within=pyo.UnitInterval, default=0.8)
m.trucks = pyo.Param(within={"best", "floor", "ceiling"}, default="best")
m.GROUPS = pyo.Set(dimen=1)
m.PRODUCTS = pyo.Set(dimen=1)
m.LEGS = pyo.Set(dimen=1)
m.NEEDS = pyo.Set(dimen=2, doc="Retailer, product")
m.holding_cost = pyo.Param(m.GROUPS, within=Amount)
m.dc_holding_cost = pyo.Param(m.GROUPS, within=Amount)
m.plant = pyo.Param(m.PRODUCTS, within=pyo.Any)
m.group = pyo.Param(m.PRODUCTS, within=pyo.Any)
for name in "truck_size", "order_cost", "trip_cost", "rate":
    m.add_component(name, pyo.Param(m.LEGS, within=Amount, default=0))
m.demand = pyo.Param(m.NEEDS, within=Amount)
m.variance = pyo.Param(m.NEEDS, within=Amount, default=0)
m.WAYS = pyo.Set(initialize=lambda m: ["", *m.DCS], doc="Direct, or through a DC")


@m.BuildAction(doc="Lists, for each link, the supplies that could use it")
def list_links(m: Any) -> None:
    m.links = {}
    for r, p in (need for need in m.NEEDS if m.demand[need]):
        m.links["direct", m.plant[p], r, p] = [(r, p, "")]
        for k in m.DCS:
            for link in ("inbound", m.plant[p], k, p), ("outbound", k, r, m.group[p]):
                m.links.setdefault(link, []).append((r, p, k))


def holding(m: Any, link: Link) -> Any:
    leg, goods = link[0], link[3]
    group = goods if leg == "outbound" else m.group[goods]
    return m.dc_holding_cost[group] if leg == "inbound" else m.holding_cost[group]


def most_demand(m: Any, link: Link, trucks: int) -> float:
    """(7-12) to (7-14) The demand beyond which an order takes more than this many trucks."""
    leg = link[0]
    whole = float(sum(m.demand[r, p] for r, p, _ in m.links[link]))
    if not trucks or not m.order_cost[leg]:
        return whole if trucks else 0
    just_short = (trucks + 1) ** 2 * (1 - 1e-6)
    square = {"best": trucks * (trucks + 1), "floor": just_short, "ceiling": trucks**2}
    per_square = holding(m, link) * m.truck_size[leg] ** 2 / (2 * m.order_cost[leg])
    return min(whole, float(per_square * square[m.trucks()]))


def list_orders(m: Any) -> Iterator[tuple[Any, ...]]:
    for link in m.links:
        for trucks in count(1):
            yield (*link, trucks)
            if most_demand(m, link, trucks) == most_demand(m, link, trucks + 1):
                break


m.LINKS = pyo.Set(dimen=4, initialize=lambda m: list(m.links))
m.ORDERS = pyo.Set(dimen=5, initialize=list_orders, doc="A link, and a number of trucks")

# ---- Variables ---------------------------------------------------------------------------------

m.open = pyo.Var(m.LEVELS, within=pyo.Binary, doc="1 if the DC is open at this level")
m.supply = pyo.Var(m.NEEDS, m.WAYS, within=pyo.Binary, doc="1 if the product comes this way")
m.order = pyo.Var(m.ORDERS, within=pyo.Binary, doc="1 if the link's orders fill this many trucks")
m.carried = pyo.Var(m.ORDERS, within=Amount, doc="The demand that such orders meet")
m.deviation = pyo.Var(m.LINKS, within=Amount, doc="Of the demand that needs safety stock")
m.extensions = pyo.BuildAction(rule=extend)


def orders(m: Any, link: Link) -> Iterator[tuple[Any, ...]]:
    trucks = 1
    while (*link, trucks) in m.ORDERS:
        yield (*link, trucks)
        trucks += 1


def lead_time(m: Any, link: Link) -> float:
    return float(m.far[link[1]][link[2]] / m.speed())


@m.Expression(m.LINKS)
def order_quantity(m: Any, *link: Any) -> Any:
    return sum(key[4] * m.truck_size[link[0]] * m.order[key] for key in orders(m, link))


@m.Expression(m.LINKS, doc="(7-1)")
def safety_stock(m: Any, *link: Any) -> Any:
    return z(m.service_level()) * math.sqrt(lead_time(m, link)) * m.deviation[link]


# ---- Constraints -------------------------------------------------------------------------------


@m.Constraint(m.NEEDS, doc="(7-8) A product reaches a retailer one way")
def one_way(m: Any, r: str, p: str) -> Any:
    return sum(m.supply[r, p, way] for way in m.WAYS) == 1


@m.Constraint(m.DCS, doc="(7-7) A DC has one level at most")
def one_level(m: Any, k: str) -> Any:
    return sum(m.open[level] for level in m.LEVELS if level[0] == k) <= 1


@m.Constraint(m.NEEDS, m.DCS, doc="(7-4), (7-5) Only an open DC supplies")
def only_if_open(m: Any, r: str, p: str, k: str) -> Any:
    return m.supply[r, p, k] <= sum(m.open[level] for level in m.LEVELS if level[0] == k)


@m.Constraint(m.LINKS, doc="A link's orders have one size")
def one_size(m: Any, *link: Any) -> Any:
    return sum(m.order[order] for order in orders(m, link)) <= 1


@m.Constraint(m.LINKS, doc="(7-6) Orders meet a link's demand")
def ordered(m: Any, *link: Any) -> Any:
    demand = sum(m.demand[r, p] * m.supply[r, p, way] for r, p, way in m.links[link])
    return sum(m.carried[order] for order in orders(m, link)) == demand


@m.Constraint(m.ORDERS, doc="An order is no less than the economic one, in full trucks")
def not_fewer_trucks(m: Any, *order: Any) -> Any:
    return m.carried[order] <= most_demand(m, order[:4], order[4]) * m.order[order]


@m.Constraint(m.ORDERS, doc="Nor is it more")
def not_more_trucks(m: Any, *order: Any) -> Any:
    return m.carried[order] >= most_demand(m, order[:4], order[4] - 1) * m.order[order]


@m.Constraint(m.LINKS, doc="A DC pools its variances; a retailer covers each, above the threshold")
def uncertain(m: Any, *link: Any) -> Any:
    supplies = [supply for supply in m.links[link] if m.variance[supply[:2]] and lead_time(m, link)]
    if link[0] == "inbound" and supplies:
        return sum(m.variance[s[:2]] * m.supply[s] ** 2 for s in supplies) <= m.deviation[link] ** 2
    exposed = supplies if lead_time(m, link) > m.threshold() else []
    return m.deviation[link] == sum(math.sqrt(m.variance[s[:2]]) * m.supply[s] for s in exposed)


@m.Expression(m.DCS, doc="The capacity that the DC's mean stock takes")
def needed(m: Any, k: str) -> Any:
    inbound = [link for link in m.LINKS if link[0] == "inbound" and link[2] == k]
    return sum(m.order_quantity[link] / 2 + m.safety_stock[link] for link in inbound) / m.usable()


@m.Constraint(m.DCS, doc="(7-9) The DC's capacity")
def within_capacity(m: Any, k: str) -> Any:
    return m.needed[k] <= sum(m.level_capacity[n] * m.open[n] for n in m.LEVELS if n[0] == k)


# ---- Costs -------------------------------------------------------------------------------------


def link_costs(m: Any, link: Link) -> dict[str, Any]:
    leg, size = link[0], m.truck_size[link[0]]
    unit_cost = m.trip_cost[leg] / size + m.rate[leg] * m.far[link[1]][link[2]]
    return {
        "ordering": sum(m.order_cost[leg] / (o[4] * size) * m.carried[o] for o in orders(m, link)),
        "transport": unit_cost * sum(m.carried[order] for order in orders(m, link)),
        "cycle_stock": holding(m, link) * m.order_quantity[link] / 2,
        "safety_stock": holding(m, link) * m.safety_stock[link],
    }


m.cost = pyo.Expression(pyo.Any)


@m.BuildAction()
def count_costs(m: Any) -> None:
    m.link_costs = {link: link_costs(m, link) for link in m.LINKS}
    costs = {"fixed": sum(m.level_cost[level] * m.open[level] for level in m.LEVELS)}
    for name in next(iter(m.link_costs.values()), ()):
        costs[name] = sum(own[name] for own in m.link_costs.values())
    label_costs(m, costs)


@m.Objective(sense=pyo.minimize, doc="(7-3) The cost per unit of time")
def total_cost(m: Any) -> Any:
    return sum(m.cost.values())
