"""Reads decisions that came from anywhere, with the same checks as a case's tables."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from tdpp.case import Case
from tdpp.errors import Findings, Problem
from tdpp.reading.delimited import read_csv
from tdpp.reading.folder import read_tables
from tdpp.reading.frames import read_frames
from tdpp.reading.tables import validate_tables
from tdpp.source import RawTable


def read_decisions(
    case: Case, source: str | PathLike[str] | Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """From DataFrames, a folder of CSV files, or one CSV file if the model has one table."""
    schema, files, findings = case.model.decisions, case.settings.files, Findings()
    raw: Mapping[str, RawTable | None]
    if isinstance(source, Mapping):
        frames = {table.name: source[table.name] for table in schema if table.name in source}
        raw = read_frames(frames, schema, files, findings)
    elif Path(source).is_file() and len(schema) == 1:
        raw = {schema[0].name: read_csv(Path(source), schema[0], files.encoding, findings)}
    else:
        raw = read_tables(Path(source), schema, files, findings, others_expected=True)
    for table in schema:
        if table.name not in raw:
            place = "" if isinstance(source, Mapping) else str(source)
            fix = f"Give a folder that holds {table.name}.csv." if place else "Add it."
            findings.problems.append(Problem(f"the table {table.name} is missing", fix, place))
    known = {table.name: case.tables[table.name][table.key[0]] for table in case.schema}
    tables = validate_tables(schema, raw, case.settings, findings, known)
    findings.conclude()
    return tables
