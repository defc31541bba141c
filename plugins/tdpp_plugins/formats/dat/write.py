"""Writes a case as a .dat file that plain Pyomo loads as well."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from tdpp.errors import log
from tdpp.output import number_text
from tdpp.plugin import Case, Section, Table
from tdpp.saving import columns_in_use, settings_to_write
from tdpp.settings import without
from tdpp_plugins.formats.dat.tokens import SETTINGS_MARK

_PYOMO_MARKS = (".", "*", ":", ":=", "(tr)")
_KEYWORDS = "data set param end store load table include namespace default true false"


def write(case: Case, path: Path) -> None:
    blocks = list(_settings(case))
    for table in case.schema:
        if table.required or len(case.tables[table.name]):
            blocks.append(_table(table, case.tables[table.name]))
    path.write_text("\n\n".join(blocks) + "\n", encoding="utf-8", newline="\n")


def _settings(case: Case) -> Iterator[str]:
    rest, params = settings_to_write(case), []
    for param, key in case.model.formulation.params.items():
        rest = without(rest, tuple(key.split(".")))
        value = case.settings.value_of(key)
        if isinstance(value, Section):
            text = "  ".join(f"{name} {_cell(item)}" for name, item in value.model_dump().items())
            params.append(f"param {param} := {text};")
        elif value is not None:
            params.append(f"param {param} := {_cell(value)};")
    lines = tomli_w.dumps(rest).rstrip("\n").split("\n")
    yield "\n".join(f"{SETTINGS_MARK} {line}".rstrip() for line in lines)
    yield "\n".join(params)


def _table(table: Table, frame: pd.DataFrame) -> str:
    used = columns_in_use(table, frame)
    values = [column for column in table.values if column.name in used] or list(table.values)
    names = [*table.key, *(column.name for column in values)]
    columns = [[name, *map(_cell, frame[name].tolist())] for name in names]
    widths = [max(map(len, column)) for column in columns]
    header, *rows = (
        "  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)
    )
    params = " ".join(column.param_name for column in values)
    if not values:
        start = f"set {table.set} :="
    elif table.set:
        start = f"param: {table.set}: {params} :="
    else:
        start = f"param: {params} :=" if len(values) > 1 else f"param {params} :="
    return "\n".join([start, f"# {header}", *(f"  {row}" for row in rows), ";"])


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "." if pd.isna(value) else number_text(value)
    if re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII) and value.lower() not in _KEYWORDS.split():
        return value
    if value in _PYOMO_MARKS:
        log.warning(f"tdpp reads the name {value!r} back, but plain Pyomo takes it for syntax.")
    return "'" + value.replace("'", "''") + "'"
