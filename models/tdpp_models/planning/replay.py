"""What follows from a quantity on every arc. The actions fix everything else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tdpp_models.arrays import Ints, Mask
from tdpp_models.planning.network import FAULTY, HEALTHY, REPAIR, Network


@dataclass(frozen=True)
class Replay:
    network: Network
    moves: Ints

    @cached_property
    def leaving(self) -> Ints:
        return self.network.totals(self.network.tails, self.moves)

    @cached_property
    def net(self) -> Ints:
        """Closing stock by layer. In the healthy layer, backorders count as negative stock."""
        network = self.network
        change = network.inflow + network.totals(network.heads, self.moves) - self.leaving
        change[HEALTHY] -= network.demand
        return change.cumsum(axis=2)

    @cached_property
    def stock(self) -> Ints:
        return np.maximum(self.net, 0)

    @cached_property
    def backorders(self) -> Ints:
        return self.stock[HEALTHY] - self.net[HEALTHY]  # type: ignore[no-any-return]

    @cached_property
    def overdrawn(self) -> Mask:
        """By layer, where items leave that are not there, or that local demand is owed."""
        return (self.leaving > 0) & (self.net < 0)

    @property
    def feasible(self) -> bool:
        return not self.overdrawn.any()

    @cached_property
    def costs(self) -> dict[str, float]:
        network = self.network
        spent = network.arcs.cost * self.moves
        repair = network.arcs.kind == REPAIR
        return {
            "backorder": float((network.backorder_cost * self.backorders).sum()),
            "storage": float((network.holding_cost * self.stock).sum()),
            "transfer": float(spent[~repair].sum()),
            "repair": float(spent[repair].sum()),
        }

    @cached_property
    def cost(self) -> float:
        return sum(self.costs.values())

    def explain(self, layer: int, site: int, t: int) -> str:
        """The rule that an overdrawn cell breaks."""
        place = f"{self.network.sites[site]}, period {t}"
        leaving = self.leaving[layer, site, t]
        free = self.net[layer, site, t] + leaving
        if layer == FAULTY:
            return f"{place}: faulty stock (1b): {leaving} leave, with {max(free, 0)} on hand"
        # Opening stock and opening backorders meet only in period 1.
        old = self.backorders[site, t - 1] if t > 1 else self.network.demand[site, 0]
        owed = old + self.network.demand[site, t]
        if leaving > free + owed:
            return f"{place}: healthy stock (2b): {leaving} leave, with {free + owed} on hand"
        return (
            f"{place}: priority rule (2b): {leaving} of {free + owed} healthy items leave, "
            f"but local demand for {owed} comes first"
        )
