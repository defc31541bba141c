"""Raw cells to typed DataFrames. Every format goes through these same checks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tdpp.errors import Findings, Problem, quote
from tdpp.reading.cells import BadCell, CellReader, explain
from tdpp.reading.header import match_header
from tdpp.reading.numbers import settle
from tdpp.schema import LARGEST, Column, Table
from tdpp.settings import Settings
from tdpp.source import RawTable

_LISTED = 100
"""How many faults of one column are listed before the rest are only counted."""


def validate_tables(
    schema: Sequence[Table],
    raw: Mapping[str, RawTable | None],
    settings: Settings | None,
    findings: Findings,
    known: Mapping[str, pd.Series] | None = None,
) -> dict[str, pd.DataFrame]:
    """The sound rows of every table, labelled by their position in the raw table.

    `known` gives the names in tables outside `schema` that its columns refer to.
    """
    names = {table: (table, dict.fromkeys(keys)) for table, keys in (known or {}).items()}
    tables = {}
    for table in schema:
        source = raw.get(table.name)
        if source is None:
            tables[table.name] = _empty(table)
            continue
        frame, sound = _typed(table, source, settings, names, findings)
        # A row with one bad cell still defines its name, so that one fault is reported once.
        keys = frame[table.key[0]]
        if table[table.key[0]].type is str and (frame.empty or keys.any()):
            home = PurePath(source.file).name if source.header_line else table.name
            names[table.name] = (home, dict.fromkeys(filter(None, keys.unique())))
        tables[table.name] = _without_repeats(table, source, frame, sound, findings)
    return tables


def locate(problem: Problem, raw: Mapping[str, RawTable | None]) -> Problem:
    """Turn a model's (table, row) into the file and line that the user sees."""
    source = raw.get(problem.file)
    if source is None:
        return problem
    if problem.line is None:
        return replace(problem, file=source.file)
    return source.problem(problem.line, problem.column, problem.message, problem.fix)


def _typed(
    table: Table,
    raw: RawTable,
    settings: Settings | None,
    names: Mapping[str, tuple[str, Mapping[str, None]]],
    findings: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every row as typed values, and which cells were sound."""
    distinct = {
        name: _distinct(cells) for name, cells in match_header(table, raw, findings).items()
    }
    numeric = (cells for name, (_, cells) in distinct.items() if table[name].type is not str)
    chosen = settings.files.decimal if settings else None
    marks = settle(chain.from_iterable(numeric), chosen, raw.decimal)

    values, sound = {}, {}
    for column in table.columns:
        reader = CellReader(column, marks)
        if column.choices:
            reader.names = column.choices
        elif column.refers_to in names:
            reader.names_from, reader.names = names[column.refers_to]
        if column.at_most and settings:
            reader.largest = settings.value_of(column.at_most)
        codes, cells = distinct.get(column.name, (np.zeros(len(raw.lines), dtype=np.intp), [None]))
        # The header check has reported a missing column already.
        report = findings if column.name in distinct else Findings()
        values[column.name], sound[column.name] = _read_column(reader, codes, cells, raw, report)
    return pd.DataFrame(values), pd.DataFrame(sound)


def _distinct(cells: Sequence[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    """Tables repeat themselves, so each distinct cell is read once. The last is the blank."""
    array = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if array.dtype.kind in "mM":
        array = array.astype(str).astype(object)
    codes, distinct = pd.factorize(array)
    return np.where(codes < 0, len(distinct), codes), [*distinct.tolist(), None]


def _read_column(
    reader: CellReader, codes: NDArray[np.intp], cells: list[Any], raw: RawTable, findings: Findings
) -> tuple[Any, NDArray[np.bool_]]:
    column = reader.column
    values, errors = [], {}
    for code, cell in enumerate(cells):
        try:
            values.append(reader.read(cell))
        except BadCell as error:
            values.append(column.type())
            errors[code] = error
    sound = ~np.isin(codes, list(errors))
    bad = np.flatnonzero(~sound)
    for row in bad[:_LISTED]:
        findings.problems.append(raw.problem(row, column.name, *explain(errors[codes[row]])))
    _count_the_rest(bad, raw, column.name, findings)
    return _series(column, values).array.take(codes), sound


def _without_repeats(
    table: Table, raw: RawTable, frame: pd.DataFrame, sound: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """The sound rows, each key once."""
    key = list(table.key)
    keyed = frame[sound[key].all(axis=1)]
    repeated = keyed.duplicated(key)
    frame = frame[sound.all(axis=1)]
    if not repeated.any():
        return frame
    if table.adds_up and raw.may_repeat:
        summed = [column.name for column in table.values]
        totals = frame.groupby(key, sort=False, dropna=False)[summed].transform("sum")
        frame = frame.assign(**{name: totals[name] for name in summed}).drop_duplicates(key)
        for name in summed:
            limit = LARGEST[table[name].type]
            for row in frame.index[frame[name] > limit][:_LISTED]:
                message = f"this row and its repeats add up to more than {limit:,}"
                findings.problems.append(raw.problem(row, name, message, "Use a larger unit."))
        return frame

    groups = keyed.groupby(key, sort=False, dropna=False).ngroup()
    first = keyed.index.to_series().groupby(groups).transform("first")
    fix = "Keep one of the two rows"
    for name in table.key:
        fix += "" if table[name].required else f", or give each its own {name}"
    rows = keyed.index[repeated].to_numpy()
    for row in rows[:_LISTED]:
        shown = ", ".join(quote(v) for v in keyed.loc[[row], key].to_numpy(object)[0] if v != "")
        message = f"{shown} is a duplicate of line {raw.lines[first[row]]}"
        findings.problems.append(raw.problem(row, table.key[0], message, fix + "."))
    _count_the_rest(rows, raw, table.key[0], findings)
    return frame.drop_duplicates(key)


def _count_the_rest(rows: NDArray[np.intp], raw: RawTable, column: str, findings: Findings) -> None:
    if len(rows) > _LISTED:
        message = f"{len(rows) - _LISTED:,} more faults in this column, from here on"
        findings.problems.append(raw.problem(rows[_LISTED], column, message, ""))


def _series(column: Column, values: list[Any]) -> pd.Series:
    whole = "Int64" if column.default is None else "int64"
    return pd.Series(values, dtype={str: "object", int: whole, float: "float64"}[column.type])


def _empty(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _series(column, []) for column in table.columns})
