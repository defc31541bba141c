"""Whatever a stranger's solver does, the result is checked on the case as it was given."""

import pandas as pd
import pytest

import tdpp
from tdpp.plugin import Section, Solution, Solver, hookimpl
from tests.support import plugin_of

NOTHING = {"plan": pd.DataFrame(columns=["kind", "from", "to", "depart", "quantity"])}


def with_solver(case, solve, overrides=None, **fields):
    class Plugin:
        @hookimpl
        def tdpp_solvers(self):
            return [Solver("odd", "", solve, **fields)]

    return tdpp.load(case, overrides, plugins=[Plugin(), plugin_of()])


def test_scribbling_on_the_tables_changes_nothing(tutorial):
    def solve(task):
        task.case.tables["demand"]["quantity"] = 0
        task.progress("done", None, None)
        return Solution(NOTHING)

    case = with_solver(tutorial, solve)
    assert (
        tdpp.solve(case, "odd").objective == tdpp.evaluate(tdpp.load(tutorial), NOTHING).objective
    )
    assert tdpp.solve(case).objective == 175


def test_a_relaxed_instance_is_not_taken_for_the_model(tutorial):
    def solve(task):
        instance = task.build()
        instance.healthy_balance.deactivate()
        return Solution(instance=task.solve_aside(instance, 60), bound=0)

    case = with_solver(tutorial, solve, {"extensions.mine": True}, uses_pyomo=True)
    assert (tdpp.solve(case, "odd").objective or 175) >= 175


def test_options_are_declared_or_refused(tutorial):
    class Options(Section):
        bound: float = 0

    case = with_solver(
        tutorial, lambda task: Solution(NOTHING, task.options.bound), options=Options
    )
    assert tdpp.solve(case, "odd", options={"bound": 7}).bound == 7
    with pytest.raises(tdpp.InputError, match="Did you mean 'bound'"):
        tdpp.solve(case, "odd", options={"bond": 7})
    with pytest.raises(tdpp.InputError, match="takes no options"):
        tdpp.solve(with_solver(tutorial, print), "odd", options={"bound": 7})


def test_a_crash_is_placed_and_loses_no_other_run(tutorial):
    study = tdpp.compare(with_solver(tutorial, lambda task: 1 / 0), solvers=["odd", "flow"])
    assert study.table["status"].tolist() == ["no_solution", "optimal"]
    assert f"{__file__}, line" in study.notes[0]


def test_a_malformed_answer_is_named(tutorial):
    result = tdpp.solve(with_solver(tutorial, lambda task: Solution({})), "odd")
    assert (result.status, "the table plan is missing" in result.notes[0]) == ("no_solution", True)
