"""Small routing cases, and their optimum by trying everything, with code of its own."""

import math
import random
from functools import cache
from itertools import combinations, pairwise, permutations

import pandas as pd

from tdpp_models.routing.generate import FREQUENCIES, VEHICLE

Z = 1.959963984540054


def random_case(seed, retailers=6, depots=("DC",)):
    """Two products. With an odd seed, distances differ by direction and have short cuts."""
    rng, names = random.Random(seed), [*depots, *(f"R{k}" for k in range(retailers))]
    place = {name: (rng.uniform(-80, 80), rng.uniform(-80, 80)) for name in names}
    far = {
        (a, b): math.dist(place[a], place[b]) * (rng.uniform(0.7, 1.1) if seed % 2 else 1)
        for a, b in permutations(names, 2)
    }
    demand = [
        (
            name,
            product,
            rng.choice([100, 900, 2500, 9000]),
            rng.randint(0, 2000),
            rng.choice([5, 60]),
        )
        for name in names[len(depots) :]
        for product in rng.sample(["P", "Q"], rng.randint(1, 2))
    ]
    return {
        "model": "routing",
        "depot": depots[0],
        "vehicle": VEHICLE,
        "sites": pd.DataFrame([(name, *place[name]) for name in names], columns=["site", "x", "y"]),
        "demand": pd.DataFrame(
            demand, columns=["site", "product", "demand", "variance", "holding_cost"]
        ),
        "frequencies": pd.DataFrame({"frequency": FREQUENCIES}),
        "distances": pd.DataFrame(
            [(*pair, d) for pair, d in far.items()], columns=["from", "to", "distance"]
        ),
    }


def cheapest_tours(case):
    """A function from a depot and a tuple of retailers to the least cost of serving them."""
    far, rows = {(a, b): d for a, b, d in case["distances"].values}, case["demand"].values.tolist()

    def one_tour(depot, stops):
        length = min(
            sum(map(far.get, pairwise([depot, *order, depot]))) for order in permutations(stops)
        )
        own = [row[2:] for row in rows if row[0] in stops]
        costs = [
            (5 + 0.1 * length) * f
            + sum(
                h * (mean / f / 2 + Z * math.sqrt(v * (1 / f + length / 175_000)))
                for mean, v, h in own
            )
            for f in FREQUENCIES
            if sum(mean for mean, *_ in own) <= 150 * f and length <= 500
        ]
        return min(costs, default=math.inf)

    @cache
    def best(depot, left):
        if not left:
            return 0
        groups = (more for size in range(len(left)) for more in combinations(left[1:], size))
        return min(
            one_tour(depot, (left[0], *more))
            + best(depot, tuple(r for r in left[1:] if r not in more))
            for more in groups
        )

    return best
