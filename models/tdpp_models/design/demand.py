"""Uncertain demand: normal, independent, and covered by safety stock."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

from pydantic import Field

from tdpp.plugin import Column, Problem, Table, Tables
from tdpp_models.design.roads import site

NO_DEVIATIONS = dict.fromkeys(
    ["deviation", "standard deviation", "std", "sd", "sigma"], "Give its square as variance."
)
MEAN = Column("demand", float, "Mean demand.", unit="per time")
VARIANCE = Column("variance", float, "Variance of the demand in one unit of time.", default=0)


def demand_table(product: Column, *more: Column) -> Table:
    return Table(
        "demand",
        "A site with a row here is a retailer. Demands are normal and independent.",
        (site(doc="The retailer."), product, MEAN, VARIANCE, *more),
        key=("site", "product"),
        required=True,
        set="NEEDS",
        refused=NO_DEVIATIONS,
    )


def service_level() -> Any:
    return Field(0.975, ge=0.5, lt=1, description="The chance of no stock-out in a cycle.")


def z(chance: float) -> float:
    """The standard deviations of safety stock that a service level takes."""
    return NormalDist().inv_cdf(chance)


def demand_faults(tables: Tables, name: str = "demand") -> Iterator[Problem]:
    table = tables[name]
    for row in table.index[(table["demand"] == 0) & (table["variance"] > 0)][:20]:
        yield Problem(
            "a demand with a mean of 0 cannot vary", "Give a mean.", name, row, "variance"
        )
