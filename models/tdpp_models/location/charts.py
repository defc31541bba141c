"""The location model's part of a report."""

from collections.abc import Iterator

import numpy as np

from tdpp.report import COLOURS, Chart, Listing, axes
from tdpp.result import Result
from tdpp_models.arrays import positions
from tdpp_models.geography import is_on_globe, points
from tdpp_models.maps import map_chart, markers, paths


def charts(result: Result) -> Iterator[Chart | Listing]:
    stock = result.tables["open_sites"].merge(result.tables["inventory"], on="site")
    bars = {"type": "bar", "x": stock["site"], "y": stock["demand"]}
    yield Chart("Demand by site", [bars], axes("", "Demand", xaxis={"type": "category"}))
    yield _map(result)
    yield Listing("Open sites", stock.round(2))
    yield Listing("Assignments", result.tables["assignments"])


def _map(result: Result) -> Chart:
    sites, customers = result.case.tables["sites"], result.case.tables["customers"]
    site_of = positions(result.tables["assignments"]["site"], sites["site"])
    is_open = sites["site"].isin(result.tables["open_sites"]["site"]).to_numpy()
    globe, caption = is_on_globe(sites, customers), "Each customer is joined to its site."
    at, around = points(sites, globe), points(customers, globe)
    if np.isnan(at).any() or np.isnan(around).any():
        globe, caption = False, "Some places have no coordinates, so this is a diagram."
        at = np.stack(
            np.divmod(
                np.argsort(np.argsort(~is_open, kind="stable")), int(len(at) ** 0.5 * 1.5) + 1
            )[::-1],
            axis=1,
        ) * [1.0, -1]
        turn = (
            result.tables["assignments"].groupby("site").cumcount() / np.bincount(site_of)[site_of]
        )
        around = at[site_of] + 0.38 * np.stack(
            [np.cos(turn * 2 * np.pi), np.sin(turn * 2 * np.pi)], 1
        )
    traces = [
        paths(np.stack([at[site_of], around], axis=1)[site_of == j], COLOURS[rank % len(COLOURS)])
        for rank, j in enumerate(np.unique(site_of))
    ]
    traces += [
        markers(around, customers["customer"].tolist(), "customer", size=6, color="#444444"),
        markers(
            at[~is_open],
            sites["site"][~is_open].tolist(),
            "closed",
            size=9,
            color="#999999",
            symbol="square-open",
        ),
        markers(
            at[is_open],
            sites["site"][is_open].tolist(),
            "open",
            is_open.sum() < 40,
            size=13,
            color="#111111",
            symbol="square",
        ),
    ]
    return map_chart(traces, globe, caption)
