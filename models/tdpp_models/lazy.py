"""Every run registers every plugin, so what few runs need is imported when it is called."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def later(module: str, function: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(import_module(module), function)(*arguments)
