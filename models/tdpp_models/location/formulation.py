"""Warehouse location with inventory, as a Pyomo AbstractModel; see docs/location.md.

With no inventory it is linear, and under continuous review a second-order cone program: since
`serve` is binary, a sum over it equals the sum over its squares. Periodic review is not convex.
Edit freely: once this file changes, every solve goes through it.
"""

import math
from typing import Any

import pyomo.environ as pyo

from tdpp.plugin import extend
from tdpp_models.design.components import label_costs
from tdpp_models.design.demand import z
from tdpp_models.design.geography import distance

Amount = pyo.NonNegativeReals

model = m = pyo.AbstractModel(name="location")

# ---- Data --------------------------------------------------------------------------------------

m.policy = pyo.Param(within={"none", "continuous", "periodic"}, default="none")
m.capacity_is = pyo.Param(within={"throughput", "storage"}, default="throughput")
m.service_level = pyo.Param(within=pyo.UnitInterval, default=0.975)
m.storage_level = pyo.Param(within=pyo.UnitInterval, default=0.95)
m.rate = pyo.Param(within=Amount, default=1)
m.speed = pyo.Param(within=Amount, default=math.inf)
m.delay_cost = pyo.Param(within=Amount, default=0)

m.SITES, m.CUSTOMERS = pyo.Set(dimen=1), pyo.Set(dimen=1)
m.LEVELS = pyo.Set(dimen=2, doc="Site, level")
m.TRANSPORT = pyo.Set(dimen=2, doc="Site, customer")

for name in "fixed_cost", "supply_cost", "holding_cost", "order_cost", "shipment_cost":
    m.add_component(name, pyo.Param(m.SITES, within=Amount, default=0))
m.lead_time = pyo.Param(m.SITES, within=Amount, default=0)
m.review_period = pyo.Param(m.SITES, within=Amount, default=0)
m.capacity = pyo.Param(m.SITES, within=Amount, default=math.inf)
m.largest_order = pyo.Param(m.SITES, within=Amount, default=math.inf)
m.level_capacity = pyo.Param(m.LEVELS, within=Amount)
m.level_cost = pyo.Param(m.LEVELS, within=Amount)

m.demand = pyo.Param(m.CUSTOMERS, within=Amount)
m.variance = pyo.Param(m.CUSTOMERS, within=Amount, default=0)
m.due_time = pyo.Param(m.CUSTOMERS, within=Amount, default=math.inf)
for name in "unit_cost", "pair_cost", "delivery_time":
    m.add_component(name, pyo.Param(m.TRANSPORT, within=Amount, default=0))
for name in "x", "y", "longitude", "latitude":
    m.add_component(f"site_{name}", pyo.Param(m.SITES, within=pyo.Reals))
    m.add_component(f"customer_{name}", pyo.Param(m.CUSTOMERS, within=pyo.Reals))


@m.BuildAction(doc="Lists each site's capacity and cost by level, and cost and time by customer")
def list_options(m: Any) -> None:
    m.sizes, m.links = {j: {} for j in m.SITES}, {j: {} for j in m.SITES}
    for j, level in m.LEVELS:
        m.sizes[j][level] = m.level_capacity[j, level], m.level_cost[j, level]
    globe = len(m.site_latitude) > 0
    site_x, site_y, customer_x, customer_y = (
        m.component(f"{owner}_{axis}")
        for owner in ("site", "customer")
        for axis in (("longitude", "latitude") if globe else ("x", "y"))
    )
    for j in m.SITES:
        m.sizes[j] = m.sizes[j] or {"": (m.capacity[j], m.fixed_cost[j])}
        for k in m.CUSTOMERS:
            if (j, k) in m.TRANSPORT:
                cost = m.unit_cost[j, k] * m.demand[k] + m.pair_cost[j, k]
                m.links[j][k] = cost, m.delivery_time[j, k]
            elif j in site_x and k in customer_x:
                far = float(distance([site_x[j], site_y[j]], [customer_x[k], customer_y[k]], globe))
                m.links[j][k] = m.rate() * far * m.demand[k], far / m.speed()


m.SIZES = pyo.Set(dimen=2, initialize=lambda m: [(j, n) for j in m.SITES for n in m.sizes[j]])
m.PAIRS = pyo.Set(dimen=2, initialize=lambda m: [(j, k) for j in m.SITES for k in m.links[j]])
m.STOCKED = pyo.Set(initialize=lambda m: [] if m.policy() == "none" else list(m.SITES))
m.REVIEWED = pyo.Set(initialize=lambda m: list(m.SITES) if m.policy() == "periodic" else [])

# ---- Variables ---------------------------------------------------------------------------------

m.open = pyo.Var(m.SIZES, within=pyo.Binary, doc="1 if the site is open at this level")
m.serve = pyo.Var(m.PAIRS, within=pyo.Binary, doc="1 if the site serves the customer")
m.deviation = pyo.Var(m.STOCKED, within=Amount, doc="Of the site's demand")
m.order_size = pyo.Var(m.STOCKED, within=Amount, doc="The mean order: Q, and any undershoot")
m.orders = pyo.Var(m.STOCKED, within=Amount, doc="Orders per unit of time")
m.dispersion = pyo.Var(m.REVIEWED, within=Amount, doc="The site's variance over its mean")
m.extensions = pyo.BuildAction(rule=extend)


def pooled(m: Any, j: str, figure: Any, power: int = 1) -> Any:
    return sum(figure[k] * m.serve[j, k] ** power for k in m.links[j] if figure[k])


# ---- Location ----------------------------------------------------------------------------------


@m.Constraint(m.CUSTOMERS, doc="(2) One site serves each customer")
def served(m: Any, k: str) -> Any:
    choices = [m.serve[j, k] for j in m.SITES if k in m.links[j]]
    return sum(choices) == 1 if choices else pyo.Constraint.Infeasible


@m.Constraint(m.SITES, doc="(3) A site has one level at most")
def one_level(m: Any, j: str) -> Any:
    return sum(m.open[j, n] for n in m.sizes[j]) <= 1


@m.Constraint(m.PAIRS, doc="Only an open site serves")
def only_if_open(m: Any, j: str, k: str) -> Any:
    return m.serve[j, k] <= sum(m.open[j, n] for n in m.sizes[j])


# ---- Inventory ---------------------------------------------------------------------------------


@m.Constraint(m.STOCKED, doc="Variances add up, so deviations pool")
def risk_pooling(m: Any, j: str) -> Any:
    return pooled(m, j, m.variance, 2) <= m.deviation[j] ** 2


@m.Constraint(m.STOCKED, doc="The orders bring in the demand")
def replenishment(m: Any, j: str) -> Any:
    if not m.order_cost[j] + m.shipment_cost[j]:
        return pyo.Constraint.Skip
    return pooled(m, j, m.demand, 2) <= m.order_size[j] * m.orders[j]


@m.Expression(m.STOCKED, doc="By how much stock is below the reorder point when it is seen to be")
def undershoot(m: Any, j: str) -> Any:
    if j not in m.REVIEWED:
        return 0
    return (m.dispersion[j] + pooled(m, j, m.demand) * m.review_period[j]) / 2


@m.Expression(m.STOCKED, doc="The reorder point, less the demand in the lead time")
def buffer(m: Any, j: str) -> Any:
    review = m.review_period[j] if j in m.REVIEWED else 0
    cover = z(m.service_level()) * math.sqrt(m.lead_time[j] + review)
    return pooled(m, j, m.demand) * review + cover * m.deviation[j]


@m.Constraint(m.REVIEWED, doc="Dispersion x mean = variance")
def dispersed(m: Any, j: str) -> Any:
    if not any(m.demand[k] for k in m.links[j]):
        return pyo.Constraint.Skip
    return m.dispersion[j] * pooled(m, j, m.demand) == pooled(m, j, m.variance)


@m.Constraint(m.REVIEWED, doc="Pooling only lowers dispersion; with no demand it is 0")
def most_dispersed(m: Any, j: str) -> Any:
    ratio = {k: m.variance[k] / m.demand[k] if m.demand[k] else 0 for k in m.links[j]}
    m.dispersion[j].setub(max(ratio.values(), default=0))
    return m.dispersion[j] <= pooled(m, j, ratio)


@m.Constraint(m.REVIEWED, doc="An order makes up the undershoot at least: Q >= 0")
def least_order(m: Any, j: str) -> Any:
    return m.order_size[j] >= m.undershoot[j]


@m.Constraint(m.REVIEWED, doc="The largest order")
def order_limit(m: Any, j: str) -> Any:
    if m.largest_order[j] == math.inf:
        return pyo.Constraint.Skip
    return m.order_size[j] <= m.largest_order[j]


@m.Constraint(m.SITES, doc="(4), (7) The site's capacity")
def within_capacity(m: Any, j: str) -> Any:
    if math.inf in (size for size, _ in m.sizes[j].values()):
        return pyo.Constraint.Skip
    if j in m.REVIEWED:
        slow_sales = z(m.storage_level()) * math.sqrt(m.lead_time[j]) * m.deviation[j]
        load = m.order_size[j] - m.undershoot[j] + m.buffer[j] + slow_sales
    elif m.capacity_is() == "storage":
        load = m.order_size[j] + m.buffer[j]
    else:
        load = pooled(m, j, m.demand)
    return load <= sum(size * m.open[j, n] for n, (size, _) in m.sizes[j].items())


# ---- Costs -------------------------------------------------------------------------------------


def costs(m: Any) -> dict[str, Any]:
    def over_pairs(amount: Any) -> Any:
        return sum(amount(j, k, *m.links[j][k]) * m.serve[j, k] for j, k in m.PAIRS)

    def delay(j: str, k: str, cost: float, time: float) -> float:
        return float(m.delay_cost() * m.demand[k] * max(0, time - m.due_time[k]))

    return {
        "fixed": sum(m.sizes[j][n][1] * m.open[j, n] for j, n in m.SIZES),
        "supply": over_pairs(lambda j, k, *_: m.supply_cost[j] * m.demand[k]),
        "transport": over_pairs(lambda j, k, cost, time: cost),
        "delay": over_pairs(delay),
        "ordering": sum((m.order_cost[j] + m.shipment_cost[j]) * m.orders[j] for j in m.STOCKED),
        "cycle_stock": sum(m.holding_cost[j] * m.order_size[j] / 2 for j in m.STOCKED),
        "safety_stock": sum(m.holding_cost[j] * (m.buffer[j] - m.undershoot[j]) for j in m.STOCKED),
    }


m.cost = pyo.Expression(pyo.Any)
m.count_costs = pyo.BuildAction(rule=lambda m: label_costs(m, costs(m)))


@m.Objective(sense=pyo.minimize, doc="(1) The cost per unit of time")
def total_cost(m: Any) -> Any:
    return sum(m.cost.values())
