"""Bad input exits 2 with one list that gives file, line, column, value and fix."""

import pytest

import tdpp
from tests.support import cli, edit, problems, table


def test_all_problems_come_in_one_list(tutorial, tmp_path):
    edit(tutorial / "case.toml", 'name = "auto"', 'name = "hihgs"\ntime_limt = 3')
    edit(tutorial / "demand.csv", "North,4,1\nSouth,5,1", "Nort,4,1\nSouth,13,1.5")
    edit(tutorial / "sites.csv", "Hub,2,1,100", "Hub,-2,1,lots\nDC,1,1,1")
    edit(tutorial / "routes.csv", "repair,DC,DC", "repiar,DC,DC")
    (tutorial / "stock.csv").write_text("site\nDC\n")
    run = cli("solve", tutorial, "--out", tmp_path / "out", "--json")
    assert (run.exit_code, run.stdout) == (2, "")
    assert not (tmp_path / "out").exists()
    assert run.stderr.replace(f"{tutorial}/", "").splitlines() == [
        "error: 10 problems",
        "  case.toml, line 8: there is no solver 'hihgs'. Did you mean 'highs'?",
        "  case.toml, line 9: 'solver.time_limt' is not a setting."
        " Did you mean 'solver.time_limit'?",
        "  sites.csv, line 3, column holding_cost: '-2' is negative. Use 0 or more.",
        "  sites.csv, line 3, column backorder_cost: 'lots' is not a number."
        " Write one such as 2.5.",
        "  sites.csv, line 4, column site: 'DC' is a duplicate of line 2."
        " Keep one of the two rows.",
        "  routes.csv, line 10, column kind: 'repiar' is not allowed here. Did you mean 'repair'?",
        "  demand.csv, line 2, column site: 'Nort' is not in sites.csv. Did you mean 'North'?",
        "  demand.csv, line 3, column period: '13' is beyond horizon.periods = 12."
        " Correct it, remove the row, or raise horizon.periods."
        ' files.beyond_horizon = "drop" leaves such rows out.',
        "  demand.csv, line 3, column quantity: '1.5' is not a whole number."
        ' Set files.fractions = "accumulate" to add fractions up into whole units.',
        "  stock.csv, line 1: the column 'healthy' is missing. Add it; the header has 'site'.",
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("case.toml", "periods = 12", "", "the setting horizon.periods is missing"),
        ("case.toml", "periods = 12", "periods = 0", "line 5: horizon.periods = 0 is not allowed"),
        ("case.toml", "periods = 12", "periods = 1e12", "horizon.periods = 1000000000000.0"),
        ("case.toml", "periods = 12", "periods = true", "horizon.periods = True"),
        ("case.toml", "periods = 12", "periods 12", "line 5: 'periods 12' is not valid TOML"),
        ("case.toml", '"planning"', '"planing"', "line 2: there is no model 'planing'"),
        ("case.toml", 'model = "planning"', "", "Add model = NAME"),
        ("case.toml", "format = 1", "format = 2", "Upgrade tdpp"),
        ("case.toml", "format = 1", "warmup = 1", "Did you mean 'horizon.warmup'?"),
        ("case.toml", "weights.repair", "weights.repiar", "line 12: 'weights.repiar' is not"),
        ("case.toml", "repair = 20", "repair = nan", "finite number"),
        ("case.toml", "[solver]", "[extensions]\nnone = true\n[solver]", "no extension 'none'"),
        ("demand.csv", "North,4,1", "North,0,1", "column period: '0' is too small"),
        ("demand.csv", "North,4,1", "North,4", "column quantity: the cell is blank"),
        ("demand.csv", "North,4,1", "North,4,1,000", "line 2, column 4: '000' has no heading"),
        ("demand.csv", "North,4,1", "North,4,1e9\nNorth,4,1", "add up to more than"),
        ("demand.csv", "North,4,1", "North,4,1e30", "above the limit"),
        ("demand.csv", "North,4,1", '"North,4,1', "line 2: this is not CSV"),
        ("demand.csv", "quantity", "quantity,sku", "the column 'sku' is not read"),
        ("demand.csv", "quantity", "quantity,Quantity", "appears twice"),
        ("sites.csv", "Hub,2", "Hub,nan", "'nan' is not a number"),
        ("sites.csv", "Hub,2", "Hub,inf", "'inf' is not a number"),
        ("sites.csv", "site,", "sight,", "the column 'site' is missing|Did you mean 'site'"),
        ("routes.csv", ",cost", ",costs", "'costs' is not a column. Did you mean 'cost'?"),
        ("routes.csv", ",cost", ",unit cost", "Did you mean 'cost'?"),
    ],
)
def test_one_fault_gives_one_problem(tutorial, file, old, new, message):
    edit(tutorial / file, old, new)
    (problem,) = problems(tutorial)
    assert problem.startswith(str(tutorial / file))
    assert any(option in problem for option in message.split("|")), problem


def test_missing_and_misnamed_files(tutorial):
    (tutorial / "demand.csv").unlink()
    (tutorial / "stock.csv").rename(tutorial / "stocks.csv")
    first, second = problems(tutorial)
    assert "Did you mean stock.csv?" in first
    assert "the table demand is missing" in second


def test_a_flood_of_faults_is_counted(tutorial):
    (tutorial / "demand.csv").write_text("site,period,quantity\n" + "Nowhere,1,1\n" * 5000)
    found = problems(tutorial)
    assert len(found) == 101
    assert "4,900 more faults" in found[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "weights.repiar=0"], "Did you mean 'weights.repair'?"),
        (["--set", "weights.repair=-1"], "weights.repair = -1 is not allowed"),
        (["--set", "weights=3"], "should be a section"),
        (["--set", "weights"], "is not KEY=VALUE"),
        (["--solver", "glkp"], "Did you mean 'glpk'?"),
        (["--scenario", "dear"], "dear_repairs"),
        (["--time-limit", "0"], "greater than 0"),
        (["--plugin", "nowhere.py"], "nowhere.py: cannot be read"),
        (["--formulation", "nowhere.py"], "nowhere.py: cannot be read"),
    ],
)
def test_bad_flags(tutorial, arguments, message):
    run = cli("solve", tutorial, *arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


def test_paths_that_are_not_cases(tutorial):
    assert "Did you mean" in problems(tutorial.with_name("tutoral"))[0]
    assert "needs one case.toml" in problems(tutorial.parent)[0]
    assert "cannot be read from this kind of file" in problems(tutorial / "sites.csv")[0]


def test_dataframes_get_the_same_checks(tutorial):
    tables = tdpp.load(tutorial).tables | {"demand": table("site,period,quantity North,4,-1")}
    assert problems({"model": "planning", "horizon": {"periods": 12}, **tables}) == [
        "table demand, line 1, column quantity: -1 is negative. Use 0 or more."
    ]
