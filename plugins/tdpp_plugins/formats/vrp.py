"""The capacitated vehicle routing problems of VRPLIB: one frequency, and no cost of stock."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tdpp.errors import Findings
from tdpp.plugin import Format, InputError, Problem, hookimpl
from tdpp.reading.text import read_text

_KEYS = """
    name comment type dimension capacity distance demand depot node_coord node_coord_type
    edge_weight edge_weight_type edge_weight_format display_data display_data_type
"""


def read(path: Path) -> dict[str, Any]:
    from vrplib.parse import parse_vrplib

    data = parse_vrplib(read_text(path, None, Findings()), compute_edge_weights=False)
    metric = data.get("edge_weight_type")
    faults = [f"{key.upper()} cannot be honoured" for key in data if key not in _KEYS.split()]
    faults += [f"{key.upper()} is missing" for key in ("capacity", "demand") if key not in data]
    if metric not in ("EUC_2D", "CEIL_2D", "EXPLICIT"):
        faults.append(f"the metric {metric} is not read")
    if len(data.get("depot", [0])) != 1:
        faults.append("there must be one depot")
    if faults:
        fix = "Give a plain CVRP instance."
        raise InputError(*(Problem(fault, fix, str(path)) for fault in faults))
    names = np.arange(1, len(data["demand"]) + 1).astype(str)
    depot = data.get("depot", [0])[0]
    case = {
        "model": "routing",
        "depot": str(names[depot]),
        "vehicle": {"capacity": data["capacity"], "longest_tour": data.get("distance")},
        "distance": {"rounding": "up" if metric == "CEIL_2D" else "nearest"},
        "sites": pd.DataFrame({"site": names}),
        "demand": pd.DataFrame({"site": names, "demand": data["demand"]}).drop(depot),
        "frequencies": pd.DataFrame({"frequency": [1]}),
    }
    if "node_coord" in data:
        case["sites"] = pd.DataFrame(data["node_coord"], columns=["x", "y"]).assign(site=names)
    if metric == "EXPLICIT":
        pairs = {"from": np.repeat(names, len(names)), "to": np.tile(names, len(names))}
        case["distances"] = pd.DataFrame(pairs | {"distance": np.ravel(data["edge_weight"])})
    return case


@hookimpl
def tdpp_formats() -> list[Format]:
    return [Format("vrplib", "Capacitated vehicle routing, from VRPLIB.", suffix=".vrp", read=read)]
