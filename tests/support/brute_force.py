"""The optimum of a tiny case, by trying everything. It shares no code with the product.

It takes the mappings of `random_case`, whose sites are in an order that lead time 0 respects.
"""

from collections import Counter
from functools import cache
from itertools import product


def brute_force(case):
    def rows(name):
        return [
            {key: value for key, value in row.items() if value is not None and value == value}
            for row in case[name].to_dict("records")
        ]

    periods = case["horizon"]["periods"]
    warmup = case["horizon"]["warmup"]
    weights = case["weights"]
    sites = {row["site"]: row for row in rows("sites")}
    changes = {(row["site"], row["period"]): row for row in rows("site_costs")}
    routes, demand, start = rows("routes"), Counter(), Counter()
    for row in rows("demand"):
        demand[row["site"], row["period"]] += row["quantity"]
    for row in rows("stock"):
        for what in "healthy", "faulty", "backorders":
            start[what, row["site"], 1] += row[what]
    for row in rows("in_transit"):
        what = "faulty" if row["kind"] == "return" else "healthy"
        start[what, row["to"], row["arrival"]] += row["quantity"]
    turns = [("faulty", site) for site in reversed(sites)] + [("healthy", site) for site in sites]

    def departs(route, t):
        on_schedule = t >= route["first"] and (t - route["first"]) % route["every"] == 0
        return on_schedule and t <= route.get("last", t) and t + route["lead_time"] <= periods

    def price(site, t, what):
        row = sites[site] | changes.get((site, t), {})
        if t <= warmup:
            return 0
        if what == "backorders":
            return weights["backorder"] * row["backorder_cost"]
        own = row.get("faulty_holding_cost") if what == "faulty" else None
        return weights["storage"] * (row["holding_cost"] if own is None else own)

    @cache
    def best(t, turn, frozen):
        """`frozen` counts what will be at each site at the start of each period."""
        if t > periods:
            return 0
        if turn == len(turns):
            return best(t + 1, 0, frozen)
        (what, site), state = turns[turn], Counter(dict(frozen))
        on_hand, cost = state.pop((what, site, t), 0), 0
        if what == "faulty":
            on_hand += demand[site, t]
        else:
            waiting = state.pop(("backorders", site, t), 0) + demand[site, t]
            served = min(on_hand, waiting)
            on_hand -= served
            state["backorders", site, t + 1] += waiting - served
            cost = (waiting - served) * price(site, t, "backorders")
        ways = [
            route
            for route in routes
            if route["from"] == site
            and (route["kind"] == "supply") == (what == "healthy")
            and departs(route, t)
        ]
        outcomes = []
        for amounts in product(range(on_hand + 1), repeat=len(ways)):
            if (kept := on_hand - sum(amounts)) < 0:
                continue
            after, spent = state + Counter({(what, site, t + 1): kept}), kept * price(site, t, what)
            for route, amount in zip(ways, amounts, strict=True):
                becomes = "faulty" if route["kind"] == "return" else "healthy"
                after[becomes, route["to"], t + route["lead_time"]] += amount
                weight = weights["repair" if route["kind"] == "repair" else "transfer"]
                spent += amount * route["cost"] * weight
            future = frozenset(item for item in (+after).items() if item[0][2] <= periods)
            outcomes.append(spent + best(t, turn + 1, future))
        return cost + min(outcomes)

    return best(1, 0, frozenset((+start).items()))
