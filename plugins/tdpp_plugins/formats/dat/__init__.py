"""A case as one AMPL-style data file.

Pyomo's own reader changes names, lets a repeated key win in silence, and can be made to read other
files or run SQL. So the syntax is parsed here, and the cells go through the usual validation.
"""

from tdpp.plugin import Format, hookimpl
from tdpp_plugins.formats.dat.read import read
from tdpp_plugins.formats.dat.write import write


@hookimpl
def tdpp_formats() -> list[Format]:
    doc = "A case as an AMPL-style data file, which plain Pyomo loads too."
    return [Format("dat", doc, suffix=".dat", open=read, write=write)]
