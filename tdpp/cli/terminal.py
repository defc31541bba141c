"""Results go to stdout; warnings and errors to stderr. Users' text is never read as markup."""

import functools
import logging
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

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
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(1) from None

    return guarded


class _Messages(logging.Handler):
    """Warnings, and progress: one line that a terminal rewrites, or a line now and then."""

    def __init__(self) -> None:
        super().__init__()
        self._next_progress = math.inf
        self._shown = 0

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._wipe()
            print(f"note: {record.getMessage()}", file=sys.stderr)
        elif time.monotonic() >= self._next_progress:
            self._wipe()
            live, text = sys.stderr.isatty(), record.getMessage()[:79]
            print(text, end="" if live else "\n", file=sys.stderr, flush=True)
            self._shown = len(text) if live else 0
            self._next_progress = time.monotonic() + (0.1 if live else 5)

    def _wipe(self) -> None:
        if self._shown:
            print(f"\r{' ' * self._shown}\r", end="", file=sys.stderr, flush=True)
            self._shown = 0

    @contextmanager
    def progress_line(self) -> Iterator[None]:
        self._next_progress = time.monotonic() + 0.5
        try:
            yield
        finally:
            self._wipe()
            self._next_progress = math.inf


messages = _Messages()


def show_warnings() -> None:
    log.handlers = [messages]
    log.setLevel(logging.INFO)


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
