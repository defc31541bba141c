"""Switching extensions on and off, and what befalls a stranger's."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

import tdpp
from tdpp_models.planning.testing import assert_forms_agree
from tdpp_plugins.extensions import install_dismantle, safety_stock
from tests.support import ROOT, cli, cli_json, edit, plugin_of, problems
from tests.support.extension_data import DATA


def solve_with(tutorial, formulate):
    case = tdpp.load(tutorial, {"extensions.mine": True}, plugins=[plugin_of(formulate=formulate)])
    return tdpp.solve(case)


@pytest.mark.parametrize("suffix", ["", ".dat"])
@pytest.mark.parametrize("example", ["capacity", "safety-stock"])
def test_data_for_an_extension_needs_a_word_on_it(example, suffix, tmp_path):
    name, case = example.replace("-", "_"), tmp_path / f"case{suffix}"
    cli("convert", ROOT / "data" / example, case)
    edit(case if suffix else case / "case.toml", f"{name} = true", "")
    assert all(f"write {name} = true to use it, or {name} = false" in p for p in problems(case))
    on, off = (tdpp.solve(tdpp.load(case, {f"extensions.{name}": v})) for v in (True, False))
    assert off.objective < on.objective


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ({"capcity": True}, "Did you mean 'capacity'?"),
        ({"capacity": "yes"}, "Write true or false"),
        ({"safety_stock": {"wieght": 2}}, "Did you mean 'weight'?"),
    ],
)
def test_faulty_switches(tutorial, setting, complaint):
    assert complaint in problems(tutorial, {"extensions": setting})[0]


def test_an_extension_without_data_is_mentioned(tutorial):
    assert "has no data" in tdpp.load(tutorial, {"extensions.trade": True}).warnings[0]


def test_clashing_names_are_errors(tutorial):
    (original,) = safety_stock.tdpp_extensions()
    both = {"extensions": {"safety_stock": True, "mine": True}}
    assert "defined by both" in problems(tutorial, both, plugins=[plugin_of(original)])[0]
    renamed = plugin_of(original, name="mine")
    assert "table safety_stock, which exists" in problems(tutorial, both, plugins=[renamed])[0]


@pytest.mark.parametrize(
    ("formulate", "complaint"),
    [
        (lambda case, m, b: m.terms.add("healthy_inn", ("DC", 1), 1), "Did you mean 'healthy_in'"),
        (lambda case, m, b: m.terms.add("healthy_in", ("DC", 999), 1), "Check the index"),
        (lambda case, m, b: 1 / 0, r"test_extensions.py, line \d+: the extension mine failed"),
    ],
)
def test_no_term_is_lost_in_silence(tutorial, formulate, complaint):
    with pytest.raises(tdpp.InputError, match=complaint):
        solve_with(tutorial, formulate)


def test_a_strangers_limit_is_explained(tutorial):
    def formulate(case, m, b):
        import pyomo.environ as pyo

        b.hoard = pyo.Constraint(["DC"], [1], rule=lambda b, *at: m.healthy[at] >= 50, doc="Fifty")

    held = tdpp.load(tutorial).tables["stock"]["healthy"].sum()
    assert solve_with(tutorial, formulate).violations == (
        f'mine.hoard ("Fifty") would have to give by {50 - held} at DC, period 1',
    )


def test_an_edited_extension_goes_to_the_mip(tutorial):
    (original,) = install_dismantle.tdpp_extensions()
    assert not original.edited
    stale = plugin_of(
        original,
        name="mine",
        digest="0",
        tables=(),
        network=lambda case, form: None,
        formulate=lambda case, m, b: None,
    )
    result = tdpp.solve(tdpp.load(tutorial, {"extensions.mine": True}, plugins=[stale]))
    assert (result.solver, result.objective) == ("highs", 175)
    assert "mine was edited" in result.notes[0]


def test_the_authors_check_finds_forms_that_differ():
    def forgetful(case, form):
        for row in case.rows("extra"):
            form.add_items("healthy", row["site"], row["period"], row["quantity"])

    def add_data(case, rng):
        DATA["install_dismantle"](case, rng)
        case["extra"] = case.pop("installations")
        del case["dismantlings"]

    extra = replace(install_dismantle.TABLES[0], name="extra")
    with pytest.raises(AssertionError, match="the network form gives"):
        assert_forms_agree(
            "mine", add_data, plugins=[plugin_of(tables=(extra,), network=forgetful)]
        )


@pytest.mark.slow
def test_a_package_installed_with_pip(tmp_path):
    source = shutil.copytree(ROOT / "tests/fixtures/tdpp-loans", tmp_path / "source")
    assert len((source / "tdpp_loans.py").read_text().splitlines()) <= 40
    install = "pip install --quiet --no-deps --no-index --no-build-isolation --target"
    subprocess.run([sys.executable, "-m", *install.split(), tmp_path / "site", source], check=True)
    (tmp_path / "case.dat").write_text(
        """#: extensions.loans = true
        param periods := 3;
        param: SITES: holding_cost backorder_cost := A 0 100;
        param: ROUTES: lead_time := repair A A 2;
        param demand := A 1 1;
        param: LOANS: loans_end loans_most loans_fee := A 1 3 5 7;"""
    )

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, "-m", "tdpp", *arguments]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)

    assert "tdpp-loans 2.1" in run("plugins")
    # One item is borrowed, and the repaired one is given back.
    summary = json.loads(run("solve", "case.dat", "--json", "--out", "out"))
    assert (summary["objective"], summary["costs"]["loan"]) == (7, 7)
    assert "loan,A,A,1,3,1" in (tmp_path / "out/plan.csv").read_text()
    assert json.loads(run("evaluate", "case.dat", "out", "--json"))["objective"] == 7


COMPONENT = """
from tdpp.plugin import Solver
from tdpp_plugins.components import ITdpp, bridge
from tdpp_plugins.solvers.planning import flow
from pyutilib.component.core import SingletonPlugin, implements

class Legacy(SingletonPlugin):
    implements(ITdpp)

    def tdpp_solvers(self):
        return [Solver("legacy", "From Pyomo 5's day.", flow.solve)]

tdpp_plugin = bridge(Legacy())
"""


def test_a_pyutilib_component(tutorial, tmp_path):
    (tmp_path / "legacy.py").write_text(COMPONENT)
    arguments = "solve", tutorial, "--plugin", tmp_path / "legacy.py", "--solver", "legacy"
    if sys.version_info < (3, 12):
        assert cli_json(*arguments)["objective"] == 175
    else:
        assert "need Python 3.11" in cli(*arguments).stderr
