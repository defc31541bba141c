"""When routes depart."""

import numpy as np
import pandas as pd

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
