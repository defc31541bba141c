"""Reads the tables of a model with its extensions, and objects to data that none would use."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tdpp.errors import Findings, InputError, Problem, quote
from tdpp.extension import Extension, extend_schema
from tdpp.model import Model, Tables
from tdpp.reading.changes import replacements
from tdpp.reading.header import filled
from tdpp.reading.text import fold
from tdpp.schema import Table
from tdpp.settings import FileSettings
from tdpp.source import RawTable, Source


def read_extended(
    source: Source,
    model: Model,
    named: Iterable[Extension],
    others: Iterable[Extension],
    settings: Mapping[str, Any],
    files: FileSettings,
    findings: Findings,
) -> tuple[tuple[Table, ...], dict[str, RawTable | None]]:
    """The schema with the extensions that the case names, on or off, and its raw tables."""
    schema = extend_schema(model.tables, named)
    schema = widest = (*schema, *replacements(settings, schema))
    unnamed = []
    for extension in others:
        with suppress(InputError):  # Its names are taken, so the data is not for it.
            widest = extend_schema(widest, [extension])
            unnamed.append(extension)
    if model.takes_items:
        schema, widest = (tuple(t.with_items() for t in tables) for tables in (schema, widest))
    raw = dict(source.read_tables(widest, files, findings))
    for extension in unnamed:
        findings.problems += _take_out(extension, raw)
    return schema, raw


def _take_out(extension: Extension, raw: dict[str, RawTable | None]) -> Iterator[Problem]:
    name = extension.name
    fix = f"Under [extensions], write {name} = true to use it, or {name} = false to leave it out."
    whose = f"is for the extension {name}, which is not switched on"
    for table in extension.tables:
        if found := raw.pop(table.name, None):
            yield Problem(f"the table {table.name} {whose}", fix, found.file, found.header_line)
    for table_name, columns in extension.columns.items():
        if (found := raw.get(table_name)) is None:
            continue
        theirs = {fold(column.name) for column in columns}
        kept = [i for i, heading in enumerate(found.header) if fold(heading) not in theirs]
        for heading, cells in zip(found.header, found.columns, strict=True):
            if fold(heading) in theirs and len(filled(cells)):
                message = f"the column {quote(heading)} {whose}"
                yield Problem(message, fix, found.file, found.header_line)
        header = [found.header[i] for i in kept]
        rest = [found.columns[i] for i in kept]
        raw[table_name] = replace(found, header=header, columns=rest)


def without_data(extensions: Mapping[str, Extension], tables: Tables) -> Iterator[Problem]:
    for name, extension in extensions.items():
        places = {f"the table {t.name}": len(tables[t.name]) > 0 for t in extension.tables}
        for table, columns in extension.columns.items():
            for column in columns:
                cells = tables[table][column.name].dropna()
                places[f"{column.name} in {table}"] = bool((cells != column.default).any())
        if places and not any(places.values()):
            yield Problem(f"the extension {name} has no data", f"It reads {', '.join(places)}.")
