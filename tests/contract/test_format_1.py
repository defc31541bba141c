import json
import shutil

import pandas as pd
import pytest

import tdpp
from tests.contract import FROZEN
from tests.support import assert_same_case, cli, cli_json, edit

MODELS = ["planning", "location", "routing", "network", "consolidation"]
PLUGIN = FROZEN / "plugin.py"


@pytest.mark.parametrize("name", ["case", "case.dat", "case.xlsx"])
def test_a_case_opens_whole(name):
    """Two items cost 2.5 each to send, and wait one period. The third waits all three."""
    case = tdpp.load(FROZEN / name)
    assert_same_case(case, tdpp.load(FROZEN / "results" / "planning" / "case"))
    assert tdpp.solve(case).costs == {"backorder": 50, "storage": 0, "transfer": 5, "repair": 0}
    assert tdpp.solve(tdpp.load(FROZEN / name, scenario="free")).objective == 50


@pytest.mark.parametrize("name", [*MODELS, "catalogue"])
def test_a_result_opens_whole_and_costs_the_same(name, tmp_path):
    stored = tdpp.read(folder := FROZEN / "results" / name)
    summary = json.loads((folder / "summary.json").read_bytes())
    assert (stored.status, stored.costs) == (summary["status"], summary["costs"])
    again = tdpp.evaluate(stored.case, folder)
    assert again.costs == pytest.approx(summary["costs"])
    for table in summary["tables"].keys() - {"items"}:
        old = stored.tables[table]
        pd.testing.assert_frame_equal(again.tables[table][old.columns], old, check_dtype=False)
    assert cli("report", folder, "--out", tmp_path / "report.html").exit_code == 0


@pytest.mark.parametrize("kind", ["compare", "simulate"])
def test_a_study_opens_whole(kind):
    study = tdpp.read(folder := FROZEN / "results" / kind)
    assert study.summary()["rows"] == json.loads((folder / "summary.json").read_bytes())["rows"]
    assert study.figures()


def test_a_strangers_plugin_still_works(tmp_path):
    def solve(case, *more):
        return cli_json("solve", case, "--plugin", PLUGIN, *more)

    gift = "--set", "extensions.gift.price=1"
    for solver in "auto", "highs":
        assert solve(FROZEN / "case", *gift, "--solver", solver)["costs"]["gift"] == 1
    assert solve(FROZEN / "case", "--solver", "idle")["status"] == "feasible"
    (tmp_path / "bag.txt").write_text("5 4\n4 3\n3 2\n")
    assert solve(tmp_path / "bag.txt")["objective"] == -8


def test_an_edited_formulation_still_works():
    """It forbids all moves, so three backorders wait for three periods."""
    summary = cli_json("solve", FROZEN / "case", "--formulation", FROZEN / "formulation.py")
    assert (summary["status"], summary["costs"]["backorder"]) == ("optimal", 90)


def refusal(*arguments):
    run = cli(*arguments)
    assert run.exit_code == 2
    return run.stderr.strip().rpartition(": ")[2]


REFUSAL = "this is format 2, and this release reads up to format 1. Upgrade tdpp."


def test_a_newer_case_gets_one_refusal_whatever_else_is_new(tmp_path):
    frozen = shutil.copytree(FROZEN, tmp_path / "frozen")
    edit(frozen / "case" / "case.toml", "format = 1", "format = 2\nnovel = true")
    edit(frozen / "case" / "case.toml", "planning", "future")
    edit(frozen / "case.dat", "#: format = 1", "#: format = 2\nparam novel := 1;")
    sheets = pd.read_excel(frozen / "case.xlsx", sheet_name=None, engine="calamine")
    sheets["settings"].loc[sheets["settings"]["setting"] == "format", "value"] = 2
    with pd.ExcelWriter(frozen / "case.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    for name in "case", "case.dat", "case.xlsx":
        assert refusal("solve", frozen / name) == REFUSAL


def test_a_newer_result_is_refused(tmp_path):
    folder = shutil.copytree(FROZEN / "results" / "planning", tmp_path / "result")
    edit(folder / "summary.json", '"format": 1', '"format": 2')
    assert refusal("report", folder) == refusal("evaluate", FROZEN / "case", folder) == REFUSAL
