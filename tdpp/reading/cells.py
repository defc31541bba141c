"""Turns one cell into a value of its column's type, or says what is wrong with it."""

import math
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from tdpp.errors import quote, suggest
from tdpp.reading.numbers import readings
from tdpp.reading.text import tidy
from tdpp.schema import LARGEST, Column


class BadCell(Exception):
    """Carries the message, and the fix."""


@dataclass
class CellReader:
    column: Column
    marks: Mapping[str, str | None]
    """The decimal mark to assume for a doubtful cell with a point, and for one with a comma."""
    names: Collection[str] | None = None
    """The only names allowed, if they are limited."""
    names_from: str = ""
    largest: float | None = None

    def read(self, cell: Any) -> Any:
        """A blank cell is None or white space."""
        if isinstance(cell, str):
            cell = tidy(cell)
        if cell is None or cell == "":
            if self.column.required:
                raise BadCell("the cell is blank", f"Fill it in: {self.column.doc}")
            return self.column.default
        return self._name(cell) if self.column.type is str else self._number(cell)

    def _name(self, cell: Any) -> str:
        # pandas turns a column of whole numbers into floats as soon as one is missing.
        name = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
            raise BadCell(f"{quote(name)} holds a control character", "Remove it.")
        if self.names is None or name in self.names:
            return name
        alike = self._by_folded_case.get(name.casefold(), [])
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise BadCell(f"{quote(name)} could be {' or '.join(alike)}", "Match the letter case.")
        where = f"in {self.names_from}" if self.names_from else "allowed here"
        raise _Unknown(f"{quote(name)} is not {where}", name, self.names)

    @cached_property
    def _by_folded_case(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self.names or ():
            groups.setdefault(name.casefold(), []).append(name)
        return groups

    def _number(self, cell: Any) -> float:
        column, shown = self.column, quote(cell)
        value = self._parse(cell)
        if value < column.minimum:
            fault = "negative" if value < 0 <= column.minimum else "too small"
            raise BadCell(f"{shown} is {fault}", f"Use {column.minimum:g} or more.")
        if self.largest is not None and value > self.largest:
            message = f"{shown} is beyond {column.at_most} = {self.largest}"
            raise BadCell(message, f"Correct it, remove the row, or raise {column.at_most}.")
        if abs(value) > (limit := LARGEST[column.type]):
            raise BadCell(f"{shown} is above the limit of {limit:,}", "Use a larger unit.")
        if column.type is int and not value.is_integer():
            raise BadCell(f"{shown} is not a whole number", "Round it.")
        return int(value) if column.type is int else value + 0.0  # no negative zero

    def _parse(self, cell: Any) -> float:
        if isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell):
            return float(cell)
        options = readings(str(cell), money=self.column.type is float)
        if not options:
            example = "3" if self.column.type is int else "2.5"
            raise BadCell(f"{quote(cell)} is not a number", f"Write one such as {example}.")
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        if mark := self.marks.get("." if "." in cell else ","):
            return options[mark]
        low, high = sorted(options.values())
        fix = 'Remove the thousands separator, or set files.decimal to "." or ",".'
        raise BadCell(f"{quote(cell)} could be {low:g} or {high:.0f}", fix)


class _Unknown(BadCell):
    """Finding the nearest name is slow, so it waits until the fault is reported."""


def explain(error: BadCell) -> tuple[str, str]:
    """The message and the fix."""
    message, *rest = error.args
    return message, suggest(*rest) if isinstance(error, _Unknown) else rest[0]
