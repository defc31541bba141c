import errno
import json

import pytest

import tdpp
from tests.support import cli, cli_json, edit
from tests.support.names import named_case


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_result_folder(tutorial, tmp_path):
    printed = cli_json("solve", tutorial, "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text()) == printed
    plan = (tmp_path / "out/plan.csv").read_text().splitlines()
    assert plan[:2] == ["kind,from,to,depart,arrive,quantity", "supply,DC,Hub,2,3,1"]
    assert "East,9,0,1,1" in (tmp_path / "out/stock.csv").read_text().splitlines()


def test_an_earlier_result_is_replaced_whole(tutorial, tmp_path):
    cli("solve", tutorial, "--out", tmp_path / "out")
    run = cli("solve", tutorial, "--out", tmp_path / "out", "--solver=highs", "--time-limit=1e-9")
    assert run.exit_code == 1
    assert not (tmp_path / "out/plan.csv").exists()


@pytest.mark.parametrize("what", ["case", "parent", "added file", "edited plan", "file"])
def test_nothing_of_the_users_is_overwritten(tutorial, tmp_path, what):
    out = tmp_path / "out"
    cli("solve", tutorial, "--out", out)
    if what == "added file":
        (out / "notes.txt").write_text("mine")
    if what == "edited plan":
        edit(out / "plan.csv", "2,3,1", "1,2,1")
    target = {"case": tutorial, "parent": tmp_path, "file": tutorial / "sites.csv"}.get(what, out)
    before = contents(out), contents(tutorial)
    assert cli("solve", tutorial, "--out", target).exit_code == 2
    assert (contents(out), contents(tutorial)) == before


def test_a_full_disk_leaves_the_earlier_result(tutorial, tmp_path, monkeypatch):
    cli("solve", tutorial, "--out", tmp_path / "out")
    before = contents(tmp_path / "out")

    def fail(summary):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("tdpp.result.to_json", fail)
    run = cli("solve", tutorial, "--out", tmp_path / "out", "--scenario", "dear_repairs")
    assert (run.exit_code, "No space left" in run.stderr) == (2, True)
    assert contents(tmp_path / "out") == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "tutorial"]


def test_the_current_folder_is_filled_and_not_swapped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "tutorial", ".").exit_code == 0
    assert cli_json("solve", ".")["objective"] == 175


def test_names_stay_text_in_a_spreadsheet_and_come_back(tmp_path):
    case = named_case()
    result = tdpp.solve(case)
    result.write(tmp_path / "out")
    text = (tmp_path / "out/plan.csv").read_text(encoding="utf-8")
    assert ",'=1+1," in text
    assert ",=1+1" not in text
    assert tdpp.evaluate(case, tmp_path / "out").objective == result.objective
