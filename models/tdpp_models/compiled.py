"""What the compiled heuristics share: numba kernels that are cached on disk."""

import functools
import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tdpp.errors import log
from tdpp.plugin import Task

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use. It runs without the GIL, so threads use every core."""
    # numba would keep a kernel whose own file is unchanged, though one that it calls was edited.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # There is nowhere to write the cache.
        return cast(Function, numba.njit(nogil=True)(function))


@functools.cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


class _Announcer(event.Listener):
    def __init__(self, name: str) -> None:
        self.name = name
        self.started: float | None = None

    def on_start(self, _: object) -> None:
        if self.started is None:
            self.started = time.perf_counter()
            log.warning(
                f"Compiling {self.name}, which takes some seconds and is done once. "
                "The time limit starts afterwards."
            )

    def on_end(self, _: object) -> None:
        """numba requires this method."""


@contextmanager
def compiling(task: Task) -> Iterator[None]:
    """Tell the user if kernels are compiled in this block, and stop the task's clock for it."""
    announcer = _Announcer(task.settings.name)
    with event.install_listener("numba:compile", announcer):
        yield
    if announcer.started is not None:
        task.started += time.perf_counter() - announcer.started
