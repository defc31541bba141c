"""What the compiled heuristics share: numba kernels that are cached on disk."""

import functools
import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from tdpp.errors import log
from tdpp.plugin import Task
from tdpp_models.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function on first use. It runs without the GIL, so threads use every core."""
    # numba would keep a kernel whose own file is unchanged, though one that it calls was edited.
    imported = (k.py_func for k in function.__globals__.values() if hasattr(k, "py_func"))
    others = sorted(k.__qualname__ for k in imported if k.__module__ != function.__module__)
    source = _digest(Path(function.__code__.co_filename).parent) + "".join(others)
    function.__qualname__ += "_" + hashlib.sha256(source.encode()).hexdigest()[:8]
    compile = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    compiled: Any
    try:
        compiled = compile(cache=True)(function)
    except RuntimeError:  # There is nowhere to write the cache.
        compiled = compile()(function)
    # numba would compile it again for each constant that another kernel passes to it.
    typed = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: typed(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A kernel that makes no arrays. It keeps no reference counts, which is far quicker."""
    return kernel(function, _nrt=False)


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


@inner
def copy(source: Ints, target: Ints) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for place in range(len(source)):
        target[place] = source[place]
