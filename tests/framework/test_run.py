"""The framework believes nothing that a solver says until it has checked it."""

import signal
from dataclasses import replace

import pandas as pd
import pytest

import tdpp
from tdpp.plugin import Solution, Solver, hookimpl
from tdpp_models.planning.plugin import PLANNING
from tests.support import FORMULATION, edit, table

NOTHING = {"plan": table("kind,from,to,depart,quantity")}
IDLE_COST = 100 * (9 + 8 + 4) + 2 * 12 + (9 + 8 + 4)


def solve_with(tutorial, solve):
    class Plugin:
        @hookimpl
        def tdpp_solvers(self):
            return [Solver("mine", "A test.", solve)]

    return tdpp.solve(tdpp.load(tutorial, plugins=[Plugin()]), "mine")


@pytest.mark.parametrize(
    ("claimed", "status", "bound"),
    [
        (None, "feasible", None),
        (100, "feasible", 100),
        (IDLE_COST - 1, "feasible", IDLE_COST - 1),
        (IDLE_COST - 0.5, "optimal", IDLE_COST),  # All costs are whole.
        (IDLE_COST, "optimal", IDLE_COST),
        (IDLE_COST + 1, "feasible", None),
        (float("nan"), "feasible", None),
    ],
)
def test_the_status_follows_from_the_bound(tutorial, claimed, status, bound):
    result = solve_with(tutorial, lambda task: Solution(NOTHING, claimed))
    assert (result.status, result.objective, result.bound) == (status, IDLE_COST, bound)


@pytest.mark.parametrize(
    ("quantity", "fault"), [(3, "DC, period 1"), (0.5, "whole"), (-1, "negative")]
)
def test_a_plan_that_fails_the_check_is_not_reported(tutorial, quantity, fault):
    plan = table(f"kind,from,to,depart,quantity supply,DC,Hub,1,{quantity}")
    result = solve_with(tutorial, lambda task: Solution({"plan": plan}, 0))
    assert (result.status, result.objective, result.tables) == ("no_solution", None, {})
    assert fault in result.notes[-1]


def test_a_solver_that_crashes_is_named(tutorial):
    with pytest.raises(tdpp.InputError, match="the solver mine failed: ZeroDivisionError"):
        solve_with(tutorial, lambda task: 1 / 0)


def test_ctrl_c_ends_the_time_and_keeps_the_answer(tutorial):
    def solve(task):
        signal.raise_signal(signal.SIGINT)
        return Solution(NOTHING if task.seconds_left() <= 0 else None)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert solve_with(tutorial, solve).objective == IDLE_COST
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)


def test_overrides_win_over_a_scenario_and_that_over_the_case(tutorial):
    def repair(*arguments, **options):
        return tdpp.load(tutorial, *arguments, **options).settings.weights.repair

    assert (repair(), repair(scenario="dear_repairs")) == (1, 20)
    assert repair({"weights.repair": 3}, scenario="dear_repairs") == 3


def test_an_edit_to_a_loaded_table_is_used_and_checked(tutorial):
    case = tdpp.load(tutorial)
    case.tables["sites"].loc[4, "backorder_cost"] = 90
    assert tdpp.solve(case).objective == 165
    case.tables["demand"] = pd.concat([case.tables["demand"]] * 2).assign(site="Nowhere")
    with pytest.raises(tdpp.InputError, match="'Nowhere' is not in sites"):
        tdpp.solve(case)


@pytest.fixture(params=["replaced", "edited in place"])
def edited(request, tutorial, tmp_path):
    """The tutorial, under a formulation in which repairs cost double."""
    path = tmp_path / "mine.py"
    path.write_text(FORMULATION.read_text())
    edit(path, 'spend(m, "repair")', '2 * spend(m, "repair")')
    if request.param == "replaced":
        return tdpp.load(tutorial, formulation=path)
    model = replace(PLANNING, formulation=replace(PLANNING.formulation, path=path))
    return replace(tdpp.load(tutorial), model=model, formulation=path)


def test_auto_follows_an_edit_and_says_why(edited):
    result = tdpp.solve(edited)
    assert (result.solver, result.objective, result.costs["repair"]) == ("highs", 195, 40)
    assert "mine.py" in result.notes[0]
    assert tdpp.evaluate(edited, result.tables).objective == 195


def test_a_solver_that_bypasses_pyomo_refuses_an_edit(edited):
    with pytest.raises(tdpp.InputError, match="flow does not read the Pyomo model"):
        tdpp.solve(edited, "flow")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m.demand", "m.need", "has data for demand"),
        ("m.actions", "m.deeds", "names of its variables"),
    ],
)
def test_a_formulation_that_loses_touch_with_the_case(tutorial, tmp_path, old, new, message):
    (tmp_path / "mine.py").write_text(FORMULATION.read_text().replace(old, new))
    with pytest.raises(tdpp.InputError, match=message):
        tdpp.solve(tdpp.load(tutorial, formulation=tmp_path / "mine.py"))


def test_an_instance_of_another_case_is_refused(tutorial):
    instance = tdpp.build(tdpp.load(tutorial))
    with pytest.raises(tdpp.InputError, match="not built from this case"):
        tdpp.solve(tdpp.load(tutorial, {"weights.repair": 0}), instance=instance)
