"""Cases with known optima.

The `published` values are from Table II of the model's paper and Table 2 of the BIS paper. The
`computed` ones were proved with HiGHS on a model written apart from this one.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import tdpp
from tdpp_models.planning.generate import Telecom, telecom

FOLDER = Path(__file__).parents[1] / "fixtures" / "reference"


class Row(NamedTuple):
    name: str
    weights: tuple[int, int, int]
    optimum: int
    source: str

    def __str__(self):
        return f"{self.name}-{''.join(map(str, self.weights))}"

    def load(self, overrides=None):
        names = ("weights.backorder", "weights.repair", "weights.storage")
        overrides = dict(zip(names, self.weights, strict=True)) | (overrides or {})
        if not self.name.startswith("telecom"):
            return tdpp.load(FOLDER / self.name, overrides)
        _, sites, stock, placement = (*self.name.split("-"), "dc")[:4]
        case = telecom(Telecom(sites=int(sites), stock=stock), seed=0)
        if placement != "dc":
            case["stock"] = pd.read_csv(FOLDER / "stock" / f"{self.name}.csv")
        return tdpp.load(case, overrides)


with (FOLDER / "optima.csv").open() as file:
    ROWS = [
        Row(name, tuple(map(int, weights)), int(optimum), source)
        for name, *weights, optimum, source in list(csv.reader(file))[1:]
    ]
PUBLISHED = [row for row in ROWS if row.source == "published"]
CONTESTED = [row for row in ROWS if row.name.startswith("contested")]
BY_NAME = {row.name: row for row in ROWS if row.weights == (1, 1, 1)}
