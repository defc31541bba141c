"""The routing model's part of a report."""

from collections.abc import Iterator

import numpy as np

from tdpp.report import COLOURS, Chart, Listing, axes
from tdpp.result import Result
from tdpp_models.arrays import positions
from tdpp_models.geography import is_on_globe
from tdpp_models.maps import Trace, map_chart, markers, paths, site_points


def charts(result: Result) -> Iterator[Chart | Listing]:
    yield from tour_charts(result, [])


def tour_charts(result: Result, more: list[Trace]) -> Iterator[Chart | Listing]:
    sites, tours, costs = (
        result.case.tables["sites"],
        result.tables["tours"],
        result.tables["tour_costs"],
    )
    tours = (
        tours if "depot" in tours else tours.assign(depot=result.case.settings.value_of("depot"))
    )
    at, caption = site_points(result.case)

    def place(names: list[str]) -> np.ndarray:
        return at[positions(names, sites["site"])]

    lines, dots, capacity = [], [], result.case.settings.value_of("vehicle.capacity")
    for rank, (frequency, group) in enumerate(tours.groupby("frequency")):
        colour, name = COLOURS[rank % len(COLOURS)], f"frequency {frequency:g}"
        loops = (
            place([rows["depot"].iloc[0], *rows["site"], rows["depot"].iloc[0]])
            for _, rows in group.groupby("tour")
        )
        lines.append(paths(loops, colour, name=name))
        own = costs[costs["frequency"] == frequency]
        dot = {"x": own["length"], "y": own["load"] / capacity, "text": own["tour"], "name": name}
        dots.append(dot | {"mode": "markers", "marker": {"color": colour, "size": 9}})
    yield Chart(
        "Tours", dots, axes("Length", "Load", yaxis={"tickformat": ".0%", "rangemode": "tozero"})
    )
    retailers, depots = tours["site"].tolist(), tours["depot"].unique().tolist()
    lines.append(markers(place(retailers), retailers, "retailer", size=5, color="#444444"))
    lines.append(
        markers(place(depots), depots, "depot", True, size=13, color="#111111", symbol="square")
    )
    yield map_chart([*more, *lines], is_on_globe(sites) and not caption, caption)
    stops = tours.groupby("tour")["site"].agg(", ".join).rename("route")
    yield Listing("Tours and their costs", costs.round(2).join(stops, on="tour"))
