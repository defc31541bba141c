"""A case as arrays over the space-time graph: what the replay and the fast solvers work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tdpp.plugin import Case
from tdpp_models.arrays import Floats, Ints, Mask
from tdpp_models.planning.schedule import list_departures
from tdpp_models.planning.schema import KINDS, PlanningSettings

SUPPLY, RETURN, REPAIR = range(3)
KIND_CODES = {kind: code for code, kind in enumerate(KINDS)}
HEALTHY, FAULTY = range(2)
_TAKES = np.array([HEALTHY, FAULTY, FAULTY])
_GIVES = np.array([HEALTHY, FAULTY, HEALTHY])


@dataclass(frozen=True)
class Arcs:
    """One entry for each departure of each route. Sites are positions in `Network.sites`."""

    kind: Ints
    name: NDArray[np.object_]
    origin: Ints
    destination: Ints
    depart: Ints
    arrive: Ints
    cost: Floats

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def takes(self) -> Ints:
        return _TAKES[self.kind]

    @cached_property
    def gives(self) -> Ints:
        return _GIVES[self.kind]


@dataclass(frozen=True)
class Network:
    """Grids are indexed [site, period] or [layer, site, period], from period 0.

    All costs are weighted, and those of stock and backorders are 0 in the warm-up.
    """

    sites: NDArray[np.object_]
    arcs: Arcs
    inflow: Ints
    """By layer, the items that come whatever the plan: opening, in transit, or dropped."""
    demand: Ints
    """Healthy items wanted; period 0 holds the opening backorders."""
    holding_cost: Floats
    """By layer."""
    backorder_cost: Floats

    @property
    def periods(self) -> int:
        return int(self.demand.shape[1]) - 1

    @cached_property
    def tails(self) -> Ints:
        """The flat index, in a grid by layer, of where each arc starts."""
        return self._cells(self.arcs.takes, self.arcs.origin, self.arcs.depart)

    @cached_property
    def heads(self) -> Ints:
        return self._cells(self.arcs.gives, self.arcs.destination, self.arcs.arrive)

    def _cells(self, layer: Ints, site: Ints, period: Ints) -> Ints:
        return (layer * len(self.sites) + site) * (self.periods + 1) + period

    def totals(self, cells: Ints, amounts: Ints | int) -> Ints:
        """A grid by layer, with the amounts added up in their cells."""
        grid = np.zeros(self.inflow.size, dtype=np.int64)
        np.add.at(grid, cells, amounts)
        return grid.reshape(self.inflow.shape)

    def all_costs(self) -> Floats:
        return np.concatenate([self.arcs.cost, self.holding_cost, self.backorder_cost], axis=None)

    @cached_property
    def contested(self) -> Mask:
        """Where the priority rule can bind: demand may be waiting, and a supply departs."""
        ships: Mask = self.totals(self.tails, 1)[HEALTHY] > 0
        return ships & (self.demand.cumsum(axis=1) > 0)


def build_network(case: Case) -> Network:
    settings = cast(PlanningSettings, case.settings)
    tables = case.tables
    sites = tables["sites"]["site"].to_numpy(object)
    position = {name: index for index, name in enumerate(sites)}
    shape = (len(sites), settings.horizon.periods + 1)

    rows = tables["demand"]
    demand = np.zeros(shape, dtype=np.int64)
    demand[codes(rows["site"], position), rows["period"].to_numpy()] = rows["quantity"].to_numpy()
    inflow = np.stack([np.zeros_like(demand), demand])

    rows = tables["stock"]
    at = codes(rows["site"], position)
    inflow[HEALTHY, at, 0] = rows["healthy"].to_numpy()
    inflow[FAULTY, at, 0] = rows["faulty"].to_numpy()
    demand[at, 0] = rows["backorders"].to_numpy()

    if len(rows := tables["in_transit"]):
        layer = _GIVES[codes(rows["kind"], KIND_CODES)]
        cells = (layer, codes(rows["to"], position), rows["arrival"].to_numpy())
        np.add.at(inflow, cells, rows["quantity"].to_numpy())

    healthy, faulty, backorder = _site_costs(case, position, shape)
    holding = np.stack([healthy, np.where(np.isnan(faulty), healthy, faulty)])
    charged = np.arange(shape[1]) > settings.horizon.warmup
    return Network(
        sites=sites,
        arcs=_arcs(tables["routes"], position, settings),
        inflow=inflow,
        demand=demand,
        holding_cost=holding * (settings.weights.storage * charged),
        backorder_cost=backorder * (settings.weights.backorder * charged),
    )


def codes(names: pd.Series, position: dict[Any, int]) -> Ints:
    """The position of each name, or -1."""
    return np.array([position.get(name, -1) for name in names.tolist()], dtype=np.int64)


def _site_costs(case: Case, position: dict[str, int], shape: tuple[int, int]) -> list[Floats]:
    sites, changes = case.tables["sites"], case.tables["site_costs"]
    grids = []
    for name in ("holding_cost", "faulty_holding_cost", "backorder_cost"):
        grid = np.broadcast_to(sites[name].to_numpy()[:, None], shape).copy()
        if len(changes):
            rows = changes[changes[name].notna()]
            grid[codes(rows["site"], position), rows["period"].to_numpy()] = rows[name].to_numpy()
        grids.append(grid)
    return grids


def _arcs(routes: pd.DataFrame, position: dict[str, int], settings: PlanningSettings) -> Arcs:
    route, depart = list_departures(routes, settings.horizon.periods)
    kind = codes(routes["kind"], KIND_CODES)[route]
    weight = np.where(kind == REPAIR, settings.weights.repair, settings.weights.transfer)
    return Arcs(
        kind=kind,
        name=routes["name"].to_numpy(object)[route],
        origin=codes(routes["from"], position)[route],
        destination=codes(routes["to"], position)[route],
        depart=depart,
        arrive=depart + routes["lead_time"].to_numpy()[route],
        cost=routes["cost"].to_numpy()[route] * weight,
    )
