"""A case as one workbook."""

from pathlib import Path

from tdpp.plugin import Case, Format, hookimpl
from tdpp.reading.workbook import SETTINGS_SHEET, Workbook
from tdpp.saving import settings_to_write, tables_to_write
from tdpp.workbook import settings_sheet, write_workbook


def write(case: Case, path: Path) -> None:
    settings = settings_sheet(settings_to_write(case))
    write_workbook({SETTINGS_SHEET: settings, **tables_to_write(case)}, path)


@hookimpl
def tdpp_formats() -> list[Format]:
    return [
        Format(
            "xlsx",
            "A case as a workbook, with a sheet for each table.",
            suffix=".xlsx",
            open=lambda path, models, findings: Workbook(path).source(findings),
            write=write,
        )
    ]
