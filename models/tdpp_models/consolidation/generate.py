"""Seeded consolidation cases, after section 7.3.1. It gives few constants, so these are ours."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from tdpp.plugin import Generator, Section
from tdpp_models.arrays import numbered
from tdpp_models.consolidation import schema


class Cities(Section):
    cities: int = Field(20, ge=1, le=2000, description="Retailers. Each could have a DC too.")
    products: int = Field(4, ge=1, le=100, description="The number of products, in two groups.")


LEGS = [
    ("direct", 1000, 200, 100, 0.002),
    ("inbound", 2000, 200, 150, 0.001),
    ("outbound", 200, 50, 40, 0.004),
]
GROUPS = [("dry", 20, 8), ("cold", 30, 12)]


def cities(options: Cities, seed: int) -> dict[str, Any]:
    rng, count = np.random.default_rng(seed), options.cities
    places = {"site": numbered("C", count)}
    x, y = rng.uniform(0, [4000, 2000], (count, 2)).round().T
    population = rng.lognormal(15, 1, count)
    homes = rng.uniform(40_000, 150_000, count)
    return among(pd.DataFrame(places).assign(x=x, y=y), population, homes, options.products, seed)


def among(
    sites: pd.DataFrame, population: Any, home_value: Any, products: int, seed: int
) -> dict[str, Any]:
    """Demand follows population, and the cost of a DC the value of homes. In years and km."""
    rng, names = np.random.default_rng(seed), sites["site"].to_numpy()
    goods = numbered("P", products)
    mean = np.ceil(np.outer(population / 500, rng.uniform(0.5, 1.5, products))).reshape(-1)
    demand = {"site": np.repeat(names, products), "product": goods * len(names), "demand": mean}
    levels = {
        "site": np.repeat(names, 3),
        "level": ["small", "medium", "large"] * len(names),
        "capacity": [3000, 6000, 15_000] * len(names),
        "fixed_cost": np.outer(home_value, [0.5, 0.8, 1.2]).reshape(-1).round(),
    }
    made = {
        "product": goods,
        "plant": rng.choice(names, products),
        "group": np.resize(["dry", "cold"], products),
    }
    return {
        "model": "consolidation",
        "speed": 280_000,
        "threshold": 1 / 350,
        "sites": sites,
        "levels": pd.DataFrame(levels),
        "groups": pd.DataFrame(GROUPS, columns=["group", "holding_cost", "dc_holding_cost"]),
        "products": pd.DataFrame(made),
        "legs": pd.DataFrame(LEGS, columns=[column.name for column in schema.LEGS.columns]),
        "demand": pd.DataFrame(demand).assign(variance=((0.1 * mean) ** 2).round()),
    }


GENERATORS = (Generator("cities", "Cities, supplied direct or through DCs.", Cities, cities),)
