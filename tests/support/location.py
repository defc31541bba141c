"""Small location cases, and their optimum by trying everything, with code of its own."""

import math
import random
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import norm

POLICIES = ["none", "throughput", "storage", "periodic"]


def random_case(seed, policy, customers=5, sites=3):
    rng = random.Random(seed)
    room = {"storage": 40, "periodic": 130}.get(policy, 90) * customers / 5

    def place():
        return {"x": rng.uniform(0, 9), "y": rng.uniform(0, 9)}

    def stock():
        costs = {
            "holding_cost": rng.uniform(0.5, 3),
            "order_cost": rng.choice([0, 40]),
            "shipment_cost": rng.choice([0, 9]),
        }
        periodic = {"review_period": rng.choice([0.5, 1]), "largest_order": rng.choice([None, 45])}
        return (
            {}
            if policy == "none"
            else costs
            | {"lead_time": rng.uniform(0, 2)}
            | (periodic if policy == "periodic" else {})
        )

    rows = [
        {"site": f"S{j}", "supply_cost": rng.uniform(0, 1)} | place() | stock()
        for j in range(sites)
    ]
    rows[0] |= {"fixed_cost": rng.randint(100, 300), "capacity": rng.choice([None, room])}
    levels = [
        (f"S{j}", name, size * room, size * rng.randint(60, 160))
        for j in range(1, sites)
        for name, size in [("small", 0.5), ("large", 1)]
    ]
    demand = [
        {"customer": f"C{k}", "demand": rng.randint(10, 40), "due_time": rng.choice([None, 1])}
        | {"variance": rng.randint(0, 60) * (policy != "none")}
        | place()
        for k in range(customers)
    ]
    inventory = (
        {"policy": "continuous", "capacity": policy}
        if policy in ("throughput", "storage")
        else {"policy": policy}
    )
    return {
        "model": "location",
        "inventory": inventory | {"service_level": 0.9, "storage_level": 0.8},
        "delivery": {"rate": 0.4, "speed": 4, "delay_cost": 2},
        "sites": pd.DataFrame(rows),
        "levels": pd.DataFrame(levels, columns=["site", "level", "capacity", "fixed_cost"]),
        "customers": pd.DataFrame(demand),
        "transport": pd.DataFrame(
            [{"site": "S1", "customer": "C0", "cost": 1, "fixed_cost": 7, "time": 3}]
        ),
    }


def _stock_cost(policy, site, capacity, mean, variance):
    """The order quantity is found by a search, and not by a formula."""
    if policy == "none":
        return 0 if mean <= capacity else math.inf
    holding, lead, sigma = site["holding_cost"], site["lead_time"], math.sqrt(variance)
    undershoot, safety = 0, norm.ppf(0.9) * math.sqrt(lead) * sigma
    most = capacity - safety if policy == "storage" else math.inf if mean <= capacity else -1
    if policy == "periodic":
        review = site["review_period"]
        undershoot = variance / (2 * mean) + mean * review / 2
        cover = norm.ppf(0.9) * math.sqrt(lead + review) * sigma
        safety = mean * (lead + review) + cover - undershoot - mean * lead
        most = capacity - mean * review - cover - norm.ppf(0.8) * math.sqrt(lead) * sigma
        most = min(most, (site.get("largest_order") or math.inf) - undershoot)
    if most < 0:
        return math.inf
    order = np.geomspace(1e-9, 1, 40_000) * min(most, 2000) + undershoot
    costs = (site["order_cost"] + site["shipment_cost"]) * mean / order + holding * order / 2
    return costs.min() + holding * safety


def brute_force(case, policy):
    sites, customers = (
        case[n].astype(object).where(case[n].notna(), None).to_dict("records")
        for n in ("sites", "customers")
    )

    def serving(site, customer):
        far = math.dist((site["x"], site["y"]), (customer["x"], customer["y"]))
        unit, fixed, time = (
            (1, 7, 3)
            if (site["site"], customer["customer"]) == ("S1", "C0")
            else (0.4 * far, 0, far / 4)
        )
        late = max(time - (customer["due_time"] or math.inf), 0)
        return customer["demand"] * (unit + site["supply_cost"] + 2 * late) + fixed

    def cost(site, own):
        levels = case["levels"][case["levels"]["site"] == site["site"]][
            ["capacity", "fixed_cost"]
        ].values.tolist()
        sums = [sum(customers[k][name] for k in own) for name in ("demand", "variance")]
        options = levels or [(site["capacity"] or math.inf, site["fixed_cost"])]
        running = min(
            fixed + _stock_cost(policy, site, capacity, *sums) for capacity, fixed in options
        )
        return running + sum(serving(site, customers[k]) for k in own)

    known, best = {}, math.inf
    for choice in product(range(len(sites)), repeat=len(customers)):
        groups = [(j, tuple(k for k, at in enumerate(choice) if at == j)) for j in set(choice)]
        known |= {(j, own): cost(sites[j], own) for j, own in groups if (j, own) not in known}
        best = min(best, sum(known[group] for group in groups))
    return best
