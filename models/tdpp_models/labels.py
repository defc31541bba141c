"""What the formulations of the design models share."""

from collections.abc import Mapping
from typing import Any


def label_costs(m: Any, own: Mapping[str, Any]) -> None:
    """Fill `m.cost` with the model's own costs, and those that extensions add."""
    for label in {**own, **m.terms.of("cost")}:
        m.cost[label] = own.get(label, 0) + m.terms["cost", label]
