"""Results go to stdout; warnings and errors to stderr. Users' text is never read as markup."""

import functools
import logging
import sys
from collections.abc import Callable, Iterable, Sequence

import typer

from tdpp.errors import InputError, log


def report_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input ends a command with its list of problems and exit status 2."""

    @functools.wraps(command)
    def guarded(*args: object, **kwargs: object) -> None:
        try:
            command(*args, **kwargs)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(2) from None

    return guarded


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"note: {record.getMessage()}", file=sys.stderr)


def show_warnings() -> None:
    log.handlers = [_Stderr(logging.WARNING)]


def say(text: str = "", style: str = "") -> None:
    from rich.console import Console

    Console(soft_wrap=True).print(text, style=style, markup=False, highlight=False, emoji=False)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], numbers: bool = False) -> None:
    """With `numbers`, every column after the first is set to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(header))
    for position, heading in enumerate(header):
        justify = "right" if numbers and position else "left"
        table.add_column(Text(heading), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")
