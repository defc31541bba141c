"""Adds a model's explanations to a result. Of a catalogue, only the dearest items get them."""

from collections import ChainMap
from dataclasses import replace
from typing import Any

from tdpp.catalogue.split import item_cases, join
from tdpp.loading import refresh
from tdpp.model import Tables
from tdpp.result import Result

MOST_ITEMS = 20


def explain(result: Result) -> Result:
    case = refresh(result.case)
    if not result.costs or any(case.model.reasons(result.tables)):
        return result
    notes = result.notes
    if not case.is_catalogue:
        more = case.model.explain(replace(result, case=case))
    else:
        items = result.tables["items"].dropna(subset="objective")
        chosen = items.nlargest(MOST_ITEMS, "objective").set_index("item")
        if len(items) > MOST_ITEMS:
            notes += (
                f"The {MOST_ITEMS} dearest items are explained. For others, use the setting only.",
            )
        each = {
            item: case.model.explain(_of_item(result, one, item, chosen.loc[item]))
            for item, one in item_cases(case, chosen.index.tolist())
        }
        names = next(iter(each.values()))
        more = {name: join({item: tables[name] for item, tables in each.items()}) for name in names}
    if calendar := case.settings.calendar:
        more = {name: calendar.dated(table, ("period",)) for name, table in more.items()}
    tables: Any = ChainMap(dict(more), result.tables)  # type: ignore[arg-type]
    return replace(result, tables=tables, notes=notes)


def _of_item(result: Result, case: Any, item: str, row: Any) -> Result:
    stored = {table.name: result.tables[table.name] for table in case.model.decisions}
    own: Tables = {name: t[t["item"] == item].drop(columns="item") for name, t in stored.items()}
    return replace(result, case=case, tables=own, status=row["status"], objective=row["objective"])
