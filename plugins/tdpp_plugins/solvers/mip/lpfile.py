"""A Pyomo instance as an LP file in a scratch folder, and a solver's values back again."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdpp.errors import describe
from tdpp.plugin import InputError, Instance, Problem


@dataclass(frozen=True)
class LpFile:
    path: Path
    components: Mapping[str, Any]
    """The Pyomo object behind each name in the file."""

    def load(self, values: Iterable[tuple[str, float]]) -> None:
        for name, value in values:
            if name in self.components:
                self.components[name].set_value(value, skip_validation=True)


@contextmanager
def lp_file(instance: Instance) -> Iterator[LpFile]:
    import pyomo.environ as pyo
    from pyomo.repn.plugins.lp_writer import LPWriter

    fix = "Make it linear, or name a solver that takes it with pyomo:NAME."
    if any(instance.component_data_objects(pyo.SOSConstraint, active=True)):
        raise InputError(Problem("this solver does not take SOS constraints", fix))
    with tempfile.TemporaryDirectory(prefix="tdpp-") as folder:
        path = Path(folder, "model.lp")
        try:
            with path.open("w", encoding="ascii") as file:
                written = LPWriter().write(
                    instance,
                    file,
                    allow_quadratic_objective=False,
                    allow_quadratic_constraint=False,
                )
        except ValueError as error:
            message = f"this solver cannot take the formulation: {describe(error)}"
            raise InputError(Problem(message, fix)) from error
        yield LpFile(path, written.symbol_map.bySymbol)
