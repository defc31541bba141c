"""Where the bundled cases are."""

from importlib.resources import files
from pathlib import Path

DATA = Path(str(files("tdpp_data")))
