"""`python -m tests.benchmarks [NAME...]` measures, prints, and rewrites docs/benchmarks.md."""

import importlib
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from docs.generate import DOCS, fill

PAGE = DOCS / "benchmarks.md"


def machine():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("pyomo", "highspy", "pylmcf"))
    return (
        f"{found[1] if found else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()}; Python {platform.python_version()}, {libraries}."
    )


def main():
    known = re.findall(r"<!-- (\w+) -->", PAGE.read_text(encoding="utf-8"))
    for name in sys.argv[1:] or [name for name in known if name not in ("machine", "end")]:
        text = importlib.import_module(f"tests.benchmarks.{name}").run()
        print(f"\n{text}\n")
        page = fill(PAGE.read_text(encoding="utf-8"), name, text)
        PAGE.write_text(fill(page, "machine", machine()), encoding="utf-8")


if __name__ == "__main__":
    main()
