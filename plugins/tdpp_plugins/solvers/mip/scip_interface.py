"""Pyomo's interface to SCIP, mended.

Pyomo drains SCIP's output in a thread, and SCIP keeps the GIL. So once a pipe's worth has been
printed, each would wait for the other for ever.
"""

from typing import Any

from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect


class _WithoutGil:
    def __init__(self, model: Any) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, "optimizeNogil" if name == "optimize" else name)


class Scip(ScipDirect):  # type: ignore[misc]
    def _create_solver_model(self, *arguments: Any) -> tuple[Any, ...]:
        model, *rest = super()._create_solver_model(*arguments)
        return _WithoutGil(model), *rest
