"""Maps for the report. They have no background, so they need no network."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tdpp.plugin import Case, Chart
from tdpp_models.arrays import Floats
from tdpp_models.geography import is_on_globe, points
from tdpp_models.roads import roads

Trace = dict[str, Any]


def paths(lines: Iterable[Floats], colour: str, **more: Any) -> Trace:
    """Each line is an array of points."""
    joined = np.concatenate(
        [np.vstack([line, [[np.nan] * 2]]) for line in lines] or [np.zeros((0, 2))]
    )
    style = {"mode": "lines", "line": {"color": colour, "width": 1.3}, "hoverinfo": "skip"}
    return {"x": joined[:, 0], "y": joined[:, 1], "showlegend": "name" in more} | style | more


def markers(
    places: Floats, names: Sequence[str], legend: str, labelled: bool = False, **marker: Any
) -> Trace:
    trace = {"x": places[:, 0], "y": places[:, 1], "name": legend, "marker": marker}
    shown = {"mode": "markers+text" if labelled else "markers", "textposition": "top center"}
    return trace | shown | {"text": list(names), "hoverinfo": "text", "cliponaxis": False}


def map_chart(traces: list[Trace], on_globe: bool, caption: str) -> Chart:
    heights = np.concatenate([trace["y"] for trace in traces])
    stretch = 1 / max(math.cos(math.radians(np.nanmean(heights))), 0.2) if on_globe else 1
    axis = {"showgrid": False, "zeroline": False, "showticklabels": on_globe, "ticksuffix": "°"}
    layout = {"xaxis": axis, "yaxis": axis | {"scaleanchor": "x", "scaleratio": stretch}}
    return Chart("Map", traces, layout | {"height": 560}, caption, wide=True)


def site_points(case: Case) -> tuple[Floats, str]:
    """Where to draw each site, and a caption if that had to be worked out from the distances."""
    sites = case.tables["sites"]
    if not np.isnan(at := points(sites, is_on_globe(sites))).any():
        return at, ""
    far = roads(case.settings, case.tables)
    squares = np.nan_to_num((far + far.T) / 2, nan=np.nanmax(far)) ** 2  # classical scaling
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(np.pad(-centred / 2, (0, 1)))
    at = vectors[:-1, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    return at, "Some sites have no coordinates, so all are placed to fit their distances."
