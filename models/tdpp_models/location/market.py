"""A case as arrays and plain records: what the evaluation and the heuristics work on."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from tdpp.plugin import Case
from tdpp_models.arrays import Floats, positions
from tdpp_models.geography import distances
from tdpp_models.location.policies import Level, Site
from tdpp_models.location.schema import LocationSettings


@dataclass(frozen=True)
class Market:
    settings: LocationSettings
    sites: list[Site]
    customers: list[str]
    demand: Floats
    variance: Floats
    pair_costs: dict[str, Floats]
    """By label, then customer and site. Not a number where the pair is not allowed."""

    @cached_property
    def serving(self) -> Floats:
        """All of those together; infinite where the pair is not allowed."""
        return np.asarray(np.nan_to_num(np.sum(list(self.pair_costs.values()), axis=0), nan=np.inf))


def build_market(case: Case) -> Market:
    settings = cast(LocationSettings, case.settings)
    sites, customers, listed = (case.tables[name] for name in ("sites", "customers", "transport"))
    demand = customers["demand"].to_numpy()
    far = distances(customers, sites)
    transport = settings.delivery.rate * far * demand[:, None]
    time = far / (settings.delivery.speed or math.inf)
    k = positions(listed["customer"], customers["customer"])
    j = positions(listed["site"], sites["site"])
    transport[k, j] = listed["cost"] * demand[k] + listed["fixed_cost"]
    time[k, j] = listed["time"]
    late = np.maximum(time - customers["due_time"].fillna(math.inf).to_numpy()[:, None], 0)
    levels = defaultdict(list)
    for row in case.rows("levels"):
        levels[row["site"]].append(Level(row["level"], row["capacity"], row["fixed_cost"]))
    return Market(
        settings=settings,
        sites=[
            Site(
                row["site"],
                tuple(levels[row["site"]])
                or (Level("", _limit(row["capacity"]), row["fixed_cost"]),),
                row["holding_cost"],
                row["order_cost"] + row["shipment_cost"],
                row["lead_time"],
                row["review_period"],
                _limit(row["largest_order"]),
            )
            for row in case.rows("sites")
        ],
        customers=customers["customer"].tolist(),
        demand=demand,
        variance=customers["variance"].to_numpy(),
        pair_costs={
            "supply": np.outer(demand, sites["supply_cost"].to_numpy()),
            "transport": transport,
            "delay": settings.delivery.delay_cost * demand[:, None] * late,
        },
    )


def _limit(cell: float | None) -> float:
    return math.inf if cell is None else cell
