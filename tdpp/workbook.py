"""Writes tables and settings as an .xlsx workbook. Text is always written as text."""

import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from tdpp.errors import InputError, Problem
from tdpp.output import new_file, number_text
from tdpp.reading.toml import parse_value

MOST_ROWS = 2**20 - 1
_MARK = b"tdpp result"
"""The archive's comment. A spreadsheet drops it on saving, so it marks an untouched result."""


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    for name, table in sheets.items():
        if len(table) > MOST_ROWS or len(name) > 31:
            message = f"{name} does not fit in a sheet, with its {len(table):,} rows and its name"
            raise InputError(Problem(message, "Write a folder instead."))
    with path.open("wb") as file, xlsxwriter.Workbook(file) as book:
        bold = book.add_format({"bold": True})
        text = book.add_format({"num_format": "@"})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, (heading, cells) in enumerate(table.items()):
                values = cells.tolist()
                width = max([len(str(heading)), *(len(str(value)) for value in values[:500])])
                sheet.set_column(column, column, min(width, 50) + 2)
                sheet.write_string(0, column, heading, bold)
                for row, value in enumerate(values, start=1):
                    _write_cell(sheet, row, column, value, text, day)


def _write_cell(sheet: Any, row: int, column: int, value: Any, text: Any, day: Any) -> None:
    if pd.isna(value) or value == "":
        return
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        value = number_text(value)  # XlsxWriter keeps 16 digits, and this has 17.
    if isinstance(value, date):
        sheet.write_datetime(row, column, value, day)
    elif not isinstance(value, str):
        sheet.write(row, column, value)
    elif value.startswith("<r>"):  # XlsxWriter would take it for XML.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], text)
    elif sheet.write_string(row, column, value, text):
        raise InputError(Problem(f"{value[:40]!r}... is too long for a cell", "Shorten it."))


def settings_sheet(settings: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(list(_flattened(settings, "")), columns=["setting", "value"], dtype=object)


def _flattened(settings: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        name = prefix + (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key))
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{name}.")
        elif isinstance(value, str):
            plain = value and parse_value(value) == value and value.lower() not in ("true", "false")
            yield name, value if plain else _toml(value)
        else:
            yield name, _toml(value) if isinstance(value, list | Mapping) else value


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def check_result_workbook(path: Path) -> None:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if archive.comment == _MARK:
            return
    if path.exists():
        message = "this exists, and is not a result as tdpp wrote it"
        raise InputError(Problem(message, "Name a new file.", str(path)))


def write_result_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    check_result_workbook(path)
    with new_file(path, replace=True) as staging:
        write_workbook(sheets, staging)
        with zipfile.ZipFile(staging, "a") as archive:
            archive.comment = _MARK
