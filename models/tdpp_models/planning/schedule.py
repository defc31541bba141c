"""When routes depart."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tdpp.plugin import Case, Problem
from tdpp_models.arrays import Ints


def count_departures(routes: pd.DataFrame, periods: int) -> Ints:
    """How often each route departs and still arrives within the horizon."""
    last = routes["last"].to_numpy(np.int64, na_value=periods)
    last = np.minimum(last, periods - routes["lead_time"].to_numpy())
    counts: Ints = (last - routes["first"].to_numpy()) // routes["every"].to_numpy() + 1
    return np.maximum(counts, 0)


def list_departures(routes: pd.DataFrame, periods: int) -> tuple[Ints, Ints]:
    """For every departure, route by route: the route's position, and the period."""
    counts = count_departures(routes, periods)
    route = np.repeat(np.arange(len(routes)), counts)
    nth = np.arange(len(route)) - (np.cumsum(counts) - counts)[route]
    return route, routes["first"].to_numpy()[route] + nth * routes["every"].to_numpy()[route]


def departures(case: Case, row: Mapping[str, Any]) -> list[int]:
    """The periods of a row with the SCHEDULE columns, in which it arrives within the horizon."""
    latest = case.settings.value_of("horizon.periods") - row.get("lead_time", 0)
    return list(range(row["first"], min(row["last"] or latest, latest) + 1, row["every"]))


def schedule_faults(name: str, table: pd.DataFrame) -> Iterator[Problem]:
    """What is wrong with the SCHEDULE columns of the table of this name."""
    for row in table.index[(table["last"] < table["first"]).fillna(False)]:
        message = f"{table['last'][row]} is before the first departure"
        yield Problem(message, f"Use {table['first'][row]} or later.", name, row, "last")
