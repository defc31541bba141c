"""Distances between named sites: from a table where it has them, and otherwise from coordinates."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tdpp.plugin import Column, Problem, Section, Table, Tables
from tdpp_models.arrays import Floats, positions
from tdpp_models.geography import coordinate_faults, distances

MOST_SITES = 10_000


class Distance(Section):
    scale: float = Field(
        1, gt=0, le=1e9, description="Multiplies distances that come from coordinates."
    )
    rounding: Literal["none", "nearest", "up"] = Field(
        "none", description="Rounds them, once scaled."
    )


def site(name: str = "site", doc: str = "The site.") -> Column:
    return Column(name, str, doc, refers_to="sites")


DISTANCES = Table(
    "distances",
    "A pair that is not listed takes its reverse, or else goes by its coordinates.",
    (
        site("from", "Where it starts."),
        site("to", "Where it ends."),
        Column("distance", float, "How far it is."),
    ),
    key=("from", "to"),
    set="ROADS",
)
PARAMS = {"scale": "distance.scale", "rounding": "distance.rounding"}


def road_matrix(sites: pd.DataFrame, listed: pd.DataFrame, scale: float, rounding: str) -> Floats:
    """Not a number where a distance is not known."""
    far = distances(sites, sites) * scale
    far = {"none": far, "nearest": np.floor(far + 0.5), "up": np.ceil(far - 1e-9) + 0.0}[rounding]
    origin, end = (positions(listed[name], sites["site"]) for name in ("from", "to"))
    known = (origin >= 0) & (end >= 0)
    origin, end, length = origin[known], end[known], listed["distance"].to_numpy(float)[known]
    far[end, origin] = length
    far[origin, end] = length
    np.fill_diagonal(far, 0)
    return far


def roads(settings: Any, tables: Tables) -> Floats:
    return road_matrix(tables["sites"], tables["distances"], **settings.distance.model_dump())


def road_faults(settings: Any, tables: Tables, needed: list[str]) -> Iterator[Problem]:
    """`needed` are the sites between which every distance must be known."""
    yield from coordinate_faults(tables, "sites")
    if len(tables["sites"]) > MOST_SITES:
        yield Problem(f"there are more than {MOST_SITES:,} sites", "Split the case.", "sites")
        return
    at = np.unique(positions(needed, tables["sites"]["site"]))
    at = at[at >= 0]
    if len(unknown := np.argwhere(np.isnan(roads(settings, tables)[np.ix_(at, at)]))):
        one, other = tables["sites"]["site"].to_numpy()[at[unknown[0]]]
        others = f", nor are {len(unknown) // 2 - 1:,} more" * (len(unknown) > 2)
        message = f"the distance from {one!r} to {other!r} is not known{others}"
        yield Problem(message, "Add it to distances, or give coordinates.")


def declare_roads(m: Any) -> None:
    """Give an abstract model the data for distances, and then `m.far[one][other]`."""
    import pyomo.environ as pyo

    axes = "x", "y", "longitude", "latitude"
    m.scale = pyo.Param(within=pyo.PositiveReals, default=1)
    m.rounding = pyo.Param(within={"none", "nearest", "up"}, default="none")
    m.SITES, m.ROADS = pyo.Set(dimen=1), pyo.Set(dimen=2)
    m.distance = pyo.Param(m.ROADS, within=pyo.NonNegativeReals)
    for axis in axes:
        m.add_component(f"site_{axis}", pyo.Param(m.SITES, within=pyo.Reals))

    def measure(m: Any) -> None:
        names = list(m.SITES)
        given = {axis: m.component(f"site_{axis}").extract_values() for axis in axes}
        sites = pd.DataFrame(
            {axis: [given[axis].get(s) for s in names] for axis in axes}, dtype=float
        )
        listed = pd.DataFrame(
            [(*pair, m.distance[pair]) for pair in m.ROADS], columns=["from", "to", "distance"]
        )
        far = road_matrix(sites.assign(site=names), listed, m.scale(), m.rounding())
        m.far = {
            one: dict(zip(names, row, strict=True))
            for one, row in zip(names, far.tolist(), strict=True)
        }

    m.measure_roads = pyo.BuildAction(rule=measure)
