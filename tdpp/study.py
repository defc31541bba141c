"""The outcome of many runs: a comparison or a simulation."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from tdpp.case import Case
from tdpp.result import common_summary, write_outcome


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    kind: Literal["compare", "simulate"]
    case: Case
    tables: Mapping[str, pd.DataFrame]
    """The first has a row for each thing that was studied."""
    findings: tuple[str, ...] = ()
    """What the tables show, in words."""
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    def brief(self) -> pd.DataFrame:
        """The first table's main columns, as text. `_margin` columns join their figures."""
        table, shown = self.table, {}
        for name in self.details.get("shown", table.columns):
            share = name in self.details.get("shares", ())
            cells = [_text(value, share) for value in table[name]]
            if f"{name}_margin" in table:
                margins = [_text(value, share) for value in table[f"{name}_margin"]]
                cells = [
                    f"{c} ± {m}" if c and m else c for c, m in zip(cells, margins, strict=True)
                ]
            shown[name.removesuffix("_cost").replace("_", " ").capitalize()] = cells
        return pd.DataFrame(shown)

    def summary(self) -> dict[str, Any]:
        rows = json.loads(self.table.to_json(orient="records", double_precision=15))
        own = {"rows": rows, "findings": list(self.findings), **self.details}
        return common_summary(self.kind, self.case, own, self.notes, self.tables)

    def write(self, target: str | PathLike[str]) -> None:
        write_outcome(self, target)

    def figures(self) -> dict[str, Any]:
        from tdpp.report.page import figures

        return figures(self)

    def report(self, path: str | PathLike[str]) -> None:
        from tdpp.report.page import write_report

        write_report(self, Path(path))

    def _repr_html_(self) -> str:
        return self.brief().to_html(index=False)

    def __repr__(self) -> str:
        return "\n".join([self.brief().to_string(index=False), *self.findings])


def _text(value: Any, share: bool) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:.1%}" if share else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def margin(values: pd.Series) -> float:
    """Half the width of the 95% confidence interval of a mean, by Student's t."""
    from scipy.special import stdtrit

    if (count := values.count()) < 2:
        return math.nan
    return float(stdtrit(count - 1, 0.975) * values.std() / math.sqrt(count))
