"""Tables of quantities by period, as forecasts are kept: wide, fractional, and too long."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tdpp.calendar import date_column
from tdpp.errors import Findings, Problem, quote
from tdpp.reading.dates import spans
from tdpp.reading.header import filled
from tdpp.reading.numbers import readings
from tdpp.reading.text import fold
from tdpp.schema import Table
from tdpp.source import RawTable

_ASIDES = re.compile(r"total|sum|average|avg|mean|note|comment|remark")


def lengthen(table: Table, raw: RawTable, dated: bool, findings: Findings) -> RawTable:
    """A table with one column a period, as one with a row for each filled cell."""
    (value,) = table.values
    headings = [fold(str(heading)) for heading in raw.header]
    if {"period", date_column("period"), fold(value.name)} & set(headings):
        return raw
    periods = {i: _period(heading, dated) for i, heading in enumerate(raw.header)}
    if not any(periods.values()):
        return raw
    known = {fold(name) for name in (*table.key, *table.refused)}
    for i, heading in enumerate(headings):
        # Numbers under a heading that we cannot read must not pass for notes.
        if heading not in known and not _ASIDES.search(heading) and _numeric(raw.columns[i]):
            periods[i] = periods[i] or raw.header[i] or "(blank)"
    spread = [i for i, period in periods.items() if period]
    for heading in pd.Index(labels := [raw.header[i] for i in spread]).drop_duplicates():
        if labels.count(heading) > 1:
            message = f"the column {quote(heading)} appears twice"
            findings.problems.append(Problem(message, "Keep one.", raw.file, raw.header_line))
    grid = np.stack([np.array(raw.columns[i], dtype=object) for i in spread], axis=1)
    row, column = np.divmod(filled(grid.reshape(-1)), len(spread))
    rest = [i for i in periods if i not in spread]
    columns: list[Any] = [np.array(raw.columns[i], dtype=object)[row] for i in rest]
    columns += [np.array([periods[i] for i in spread], dtype=object)[column], grid[row, column]]
    under = np.array(labels, dtype=object)[column].tolist()
    return replace(
        raw,
        header=[*(raw.header[i] for i in rest), "period", value.name],
        columns=columns,
        lines=np.array(raw.lines, dtype=np.int64)[row].tolist(),
        cell_lines={"period": [raw.header_line or 0] * len(row)},
        cell_columns={"period": under, value.name: under},
    )


def _period(heading: str, dated: bool) -> str | None:
    """The period or date that a heading names. With a calendar, week 3 could be either."""
    words = "period|p|t" + ("" if dated else "|week|wk|w|day|d|month|m")
    if numbered := re.fullmatch(rf"(?:{words})?[ _.]*(\d+)(\.0)?", heading.strip().lower()):
        return numbered[1]
    return heading if spans(heading, monthly=True) else None


def _numeric(cells: Sequence[Any]) -> bool:
    return any(readings(str(cells[row])) for row in filled(cells)[:20])


def by_month(cells: Iterable[Any], length: str, raw: RawTable) -> Iterator[Problem]:
    """A spreadsheet keeps "Feb 2027" as the first of February."""
    days = set()
    for cell in filter(None, cells):
        firsts = {first for first, _ in spans(cell, monthly=False).values() if first.day == 1}
        if not firsts:
            return
        days |= firsts
    if len(days) > 1:
        message = f"every date is the first of a month, and all its quantity falls in that {length}"
        yield Problem(message, 'If they are months, set horizon.period = "month".', raw.file)


def drop_late(frame: pd.DataFrame, last: int, raw: RawTable, findings: Findings) -> pd.DataFrame:
    late = frame["period"] > last
    if late.any():
        message = (
            f"{late.sum():,} of {len(frame):,} entries are after period {last}, and were dropped"
        )
        findings.warnings.append(Problem(message, file=raw.file))
    return frame[~late]


def accumulate(
    table: Table, frame: pd.DataFrame, raw: RawTable, findings: Findings
) -> pd.DataFrame:
    """Whole quantities whose running total is the nearest to that of the fractions."""
    name = table.values[0].name
    series = [key for key in table.key if key != "period"]
    ordered = frame.sort_values("period", kind="stable")
    group = ordered.groupby(series, sort=False).ngroup() if series else ordered["period"] * 0
    totals = (ordered[name].groupby(group).cumsum() + 0.5 + 1e-9) // 1
    whole = (totals - totals.groupby(group).shift(fill_value=0)).astype(np.int64)
    if (whole != ordered[name]).any():
        message = (
            f"fractions that add up to {frame[name].sum():,.10g} became {whole.sum():,} whole units"
        )
        findings.warnings.append(Problem(message, file=raw.file))
    return frame.assign(**{name: whole})
