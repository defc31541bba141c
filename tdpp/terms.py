"""Where extensions meet a formulation: they add terms, and it alone makes the sums."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tdpp.case import Case
from tdpp.errors import InputError, Problem, quote, suggest
from tdpp.model import Instance

_building: ContextVar[Case | None] = ContextVar("building", default=None)


class Terms:
    """Pyomo expressions by balance and index. `terms[balance, index]` is their sum, or 0."""

    def __init__(self) -> None:
        self.blocks: list[Any] = []
        """The Block of each extension."""
        self._terms: dict[str, dict[Hashable, list[Any]]] = {}
        self._unused: dict[tuple[str, Hashable], str] = {}
        self._balances: set[str] = set()

    def add(self, balance: str, index: Hashable, term: Any) -> None:
        self._terms.setdefault(balance, {}).setdefault(index, []).append(term)
        self._unused[balance, index] = self.blocks[-1].name

    def __getitem__(self, key: tuple[str, Hashable]) -> Any:
        self._balances.add(key[0])
        self._unused.pop(key, None)
        return sum(self._terms.get(key[0], {}).get(key[1], ()))

    def __iter__(self) -> Iterator[Any]:
        return (term for sums in self._terms.values() for terms in sums.values() for term in terms)

    def of(self, balance: str) -> dict[Any, list[Any]]:
        """The terms of one balance, by index."""
        return self._terms.get(balance, {})

    def most(self, balance: str, index: Hashable) -> float:
        """The most that a sum can be, by the bounds of its variables. It may be infinite."""
        if index not in self.of(balance):
            return 0
        from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

        most = compute_bounds_on_expr(sum(self.of(balance)[index]))[1]
        return math.inf if most is None else max(most, 0)

    def reach(self) -> float:
        """The sum of the extensions' bounds and right-hand sides.

        Where their coefficients are whole, no vertex can owe more than this to them.
        """
        import pyomo.environ as pyo
        from pyomo.repn import generate_standard_repn

        total = 0.0
        for block in self.blocks:
            for variable in block.component_data_objects(pyo.Var):
                total += 0 if variable.is_binary() else _widest(variable.bounds)
            for row in block.component_data_objects(pyo.Constraint):
                total += _widest((row.lb, row.ub), generate_standard_repn(row.body).constant)
        return math.ceil(total)

    def unused(self) -> Iterator[Problem]:
        """For each balance, one term that the formulation never asked for."""
        strays = {balance: (index, by) for (balance, index), by in self._unused.items()}
        for balance, (index, by) in strays.items():
            message = f"the extension {by} adds to {quote(balance)} at {quote(index)}"
            known = balance in self._balances
            fix = "Check the index." if known else suggest(balance, sorted(self._balances))
            yield Problem(f"{message}, which the formulation does not use", fix)


def _widest(bounds: tuple[float | None, float | None], origin: float = 0) -> float:
    return max((abs(bound - origin) for bound in bounds if bound is not None), default=0)


def extend(instance: Instance) -> None:
    """The rule of the BuildAction at which a formulation lets extensions in."""
    import pyomo.environ as pyo

    instance.terms = terms = Terms()
    case = _building.get()
    for name, extension in case.extensions.items() if case else ():
        with extension.blamed():
            instance.add_component(name, block := pyo.Block(concrete=True))
            terms.blocks.append(block)
            extension.formulate(case, instance, block)  # type: ignore[arg-type]


@contextmanager
def building(case: Case) -> Iterator[None]:
    token = _building.set(case)
    try:
        yield
    finally:
        _building.reset(token)


def check_terms(case: Case, instance: Instance) -> None:
    """No extension, and no term of one, may be left out."""
    if not case.extensions:
        return
    if not isinstance(getattr(instance, "terms", None), Terms):
        message = f"this formulation has no place for the extension {next(iter(case.extensions))}"
        fix = "Keep `pyo.BuildAction(rule=extend)`."
        raise InputError(Problem(message, fix, str(case.formulation)))
    if problems := list(instance.terms.unused()):
        raise InputError(*problems)
