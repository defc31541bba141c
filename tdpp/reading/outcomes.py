"""Reads a result folder again."""

import json
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from tdpp.errors import InputError, Problem, describe, log
from tdpp.loading import load
from tdpp.output import CASE_COPY, edited_files
from tdpp.result import Result
from tdpp.settings import newer_format
from tdpp.storage import StoredTables
from tdpp.study import Study

_COMMON = {"format", "kind", "model", "scenario", "notes", "tables", "settings", "versions"}


def read(folder: str | PathLike[str], *, plugins: Iterable[object] = ()) -> Result | Study:
    """The result or the study that was written to a folder, with its case."""
    if (folder := Path(folder)).is_file():
        message = "only a result folder holds the case, which a report needs"
        raise InputError(Problem(message, "Solve with --report, or with --out DIR.", str(folder)))
    try:
        summary = dict(json.loads((folder / "summary.json").read_bytes()))
        if problem := newer_format(summary["format"]):
            raise InputError(replace(problem, file=str(folder)))
        for name in edited_files(folder):
            fix = "To check and cost it, use `tdpp evaluate` with --out."
            raise InputError(Problem(f"{name} was changed or removed since", fix, str(folder)))
        return _outcome(folder, summary, plugins)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        message = f"this is not a result folder ({describe(error)})"
        raise InputError(Problem(message, "Write one with --out.", str(folder))) from error


def _outcome(folder: Path, summary: dict[str, Any], plugins: Iterable[object]) -> Result | Study:
    was_quiet, log.disabled = log.disabled, True  # The notes have its warnings already.
    try:
        case = load(folder / CASE_COPY, plugins=plugins)
    finally:
        log.disabled = was_quiet
    own = {key: value for key, value in summary.items() if key not in _COMMON}
    common: dict[str, Any] = {
        "case": replace(case, path=folder, scenario=summary["scenario"]),
        "tables": StoredTables(folder, summary["tables"]),
        "notes": tuple(summary["notes"]),
    }
    if summary["kind"] == "result":
        del own["gap"]
        own["violations"] = tuple(own["violations"])
        return Result(**own, **common)
    del own["rows"]
    return Study(kind=summary["kind"], findings=tuple(own.pop("findings")), details=own, **common)
