"""Supply-chain optimisation on Pyomo and pluggy.

This module is for using models; `tdpp.plugin` is for adding to them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tdpp.api import evaluate, solve
    from tdpp.case import Case
    from tdpp.comparison import compare
    from tdpp.errors import InputError
    from tdpp.instance import build
    from tdpp.loading import load
    from tdpp.reading.outcomes import read
    from tdpp.result import Result
    from tdpp.rolling import roll, simulate
    from tdpp.study import Study

__version__ = "0.1.0"
__all__ = [
    "Case",
    "InputError",
    "Result",
    "Study",
    "build",
    "compare",
    "evaluate",
    "load",
    "read",
    "roll",
    "simulate",
    "solve",
]

# Imported on first use, so that `tdpp --help` does not wait for pandas.
_HOMES = {
    "Case": "case",
    "InputError": "errors",
    "Result": "result",
    "Study": "study",
    "build": "instance",
    "compare": "comparison",
    "read": "reading.outcomes",
    "roll": "rolling",
    "simulate": "rolling",
    "evaluate": "api",
    "load": "loading",
    "solve": "api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tdpp' has no attribute {name!r}")
    return getattr(import_module(f"tdpp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
