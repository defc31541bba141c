"""Everything that a plugin author needs, in one place."""

from tdpp.case import Case
from tdpp.errors import InputError, Problem
from tdpp.extension import Extension
from tdpp.hooks import hookimpl
from tdpp.model import Evaluation, Example, Formulation, Generator, Instance, Model, Tables
from tdpp.report import Chart, Listing
from tdpp.schema import Column, Table
from tdpp.settings import Section, Settings
from tdpp.solver import Solution, Solver, Task
from tdpp.source import Format
from tdpp.terms import extend, reach

__all__ = [
    "Case",
    "Chart",
    "Column",
    "Evaluation",
    "Example",
    "Extension",
    "Format",
    "Formulation",
    "Generator",
    "InputError",
    "Instance",
    "Listing",
    "Model",
    "Problem",
    "Section",
    "Settings",
    "Solution",
    "Solver",
    "Table",
    "Tables",
    "Task",
    "extend",
    "hookimpl",
    "reach",
]
