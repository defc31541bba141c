"""Runs a solver that is a separate program, through Pyomo's file-based interfaces."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdpp.errors import suggest
from tdpp.plugin import Instance, Task


@dataclass(frozen=True)
class Program:
    name: str
    commands: tuple[str, ...]
    packages: Mapping[str, str]
    """The package that holds it, by install command."""
    options: Collection[str]
    """The options that a case may set. None of them names a file."""

    @property
    def variable(self) -> str:
        return f"TDPP_{self.name.upper()}"

    def path(self) -> str | None:
        chosen = os.environ.get(self.variable)
        return next(filter(None, map(shutil.which, [chosen] if chosen else self.commands)), None)

    def missing(self) -> str | None:
        if self.path():
            return None
        if chosen := os.environ.get(self.variable):
            return f"{self.variable} is set to {chosen}, which is not a program."
        ways = " or ".join(f"`{command} {package}`" for command, package in self.packages.items())
        return f"Install it with {ways}; or set {self.variable} to its path."

    def refuses(self, task: Task) -> str | None:
        for key, value in task.settings.options.items():
            if key not in self.options:
                return f"{key!r} is not one of its options. {suggest(key, self.options)}"
            if not isinstance(value, int | float) and not str(value).isalnum():
                return f"the option {key} cannot be {value!r}"
        return None

    def run(self, instance: Instance, options: Mapping[str, Any], seconds: float | None) -> "Run":
        import pyomo.environ as pyo

        solver = pyo.SolverFactory(self.name, executable=self.path())
        with tempfile.TemporaryDirectory(prefix="tdpp-") as folder:
            log = Path(folder, "log")
            try:
                results = solver.solve(
                    instance, options=options, timelimit=seconds, load_solutions=False, logfile=log
                )
            except subprocess.TimeoutExpired:  # Pyomo killed it, and any solution went with it.
                return Run(None, "")
            return Run(results, log.read_text(errors="replace"))


@dataclass(frozen=True)
class Run:
    results: Any
    log: str

    @property
    def ended(self) -> str:
        return str(self.results.solver.termination_condition) if self.results else "killed"

    def load(self, instance: Instance) -> bool:
        """Put the solution in the instance's variables, if there is one."""
        import pyomo.environ as pyo

        if not self.results or len(self.results.solution) == 0:
            return False
        self.results.solver.status = pyo.SolverStatus.ok  # Pyomo will not load an "aborted" run
        instance.solutions.load_from(self.results, default_variable_value=0)
        return True


def rounded_down(printed: str) -> float:
    """The least value that a log could have printed like this."""
    digits, _, exponent = printed.lower().partition("e")
    decimals = len(digits.partition(".")[2])
    return float(printed) - 10.0 ** (int(exponent or 0) - decimals) / 2
