"""Small seeded planning cases that use every feature of the format."""

import random
from itertools import permutations

import pandas as pd

KINDS = ["supply", "return", "repair"]


def random_case(seed, sites=3, periods=4, demands=3):
    """A mapping for `tdpp.load`. Every other seed is built so that the rule tends to bind."""
    rng = random.Random(seed)
    names = [f"N{i}" for i in range(sites)]

    def money(most):
        return rng.choice([0, rng.randint(1, most), round(rng.uniform(0, most), 2)])

    def maybe(value):
        return rng.choice([value, None])

    def period():
        return rng.randint(1, periods)

    def route(kind, origin, destination, name=None):
        # Lead time 0 runs one way along the sites, so it makes no cycle.
        instant = (origin <= destination) if kind == "supply" else (origin >= destination)
        first = rng.randint(1, 2)
        schedule = first, rng.randint(1, 3), maybe(rng.randint(first, max(first, periods)))
        return kind, origin, destination, rng.randint(1 - instant, 2), money(4), *schedule, name

    pairs = list(permutations(names, 2))
    routes = [route("supply", *pair) for pair in rng.sample(pairs, sites)]
    routes += [route("return", *pair) for pair in rng.sample(pairs, sites - 1)]
    routes += [route("repair", name, name) for name in rng.sample(names, 2)]
    routes.append(route(*rng.choice(routes)[:3], name="express"))
    places = [[name, money(3), maybe(money(3)), money(30)] for name in names]
    demand = [(rng.choice(names), period(), rng.randint(1, 2)) for _ in range(demands)]
    stock = [
        [name, rng.randint(0, 1), rng.choice([0, 0, 1]), rng.choice([0, 0, 0, 1])] for name in names
    ]
    if seed % 2:  # Items reach a site where waiting is dear only through one where it is cheap.
        routes += [("supply", *names[i : i + 2], i, 0, 1, 1, None, "through") for i in (0, 1)]
        places[1][3], places[2][3], stock[0][1] = 1, 40.5, 2
        demand[:2] = [(names[1], 1, 2), (names[2], 2, 2)]

    def table(rows, columns):
        return pd.DataFrame(rows, columns=columns.split())

    costs = "holding_cost faulty_holding_cost backorder_cost"
    changes = [
        (name, period(), maybe(money(6)), maybe(money(6)), maybe(money(40)))
        for name in rng.sample(names, 2)
    ]
    transit = [(rng.choice(KINDS), rng.choice(names), period(), 1)][: rng.randint(0, 1)]
    labels = ["backorder", "storage", "transfer", "repair"]
    return {
        "model": "planning",
        "horizon": {"periods": periods, "warmup": rng.choice([0, 0, 1, 2])},
        "weights": {label: rng.choice([1, 1, 1, 0, 0.5, 3]) for label in labels},
        "sites": table(places, f"site {costs}"),
        "routes": table(routes, "kind from to lead_time cost first every last name"),
        "demand": table(demand, "site period quantity"),
        "stock": table(stock, "site healthy faulty backorders"),
        "in_transit": table(transit, "kind to arrival quantity"),
        "site_costs": table(changes, f"site period {costs}"),
    }
