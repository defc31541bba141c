import pytest

import tdpp
from tests.support import MIP_SOLVERS, small_case
from tests.support.reference import BY_NAME


def two_ways(cheap, dear, backorder, quantity=1):
    """Items must go from A to B, by the cheaper of two routes."""
    return small_case(
        2,
        sites=f"site,holding_cost,backorder_cost A,0,0 B,0,{backorder}",
        routes=f"kind,from,to,lead_time,cost,name supply,A,B,1,{dear},x supply,A,B,1,{cheap},y",
        demand=f"site,period,quantity B,2,{quantity}",
        stock=f"site,healthy A,{quantity}",
    )


@pytest.mark.parametrize("solver", ["flow", *MIP_SOLVERS])
@pytest.mark.parametrize(
    ("cheap", "dear", "backorder", "quantity"),
    [
        (0.1, 0.11, 1, 3),
        (1 / 3, 0.3333334, 1000, 7),
        (1e-9, 2e-9, 1e-8, 1),
        (1e13, 2e13, 1e15, 1),
        (2, 3, 1e9, 987_654_321),
    ],
)
def test_awkward_numbers(solver, cheap, dear, backorder, quantity):
    result = tdpp.solve(two_ways(cheap, dear, backorder, quantity), solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(cheap * quantity, rel=1e-12, abs=0)


def test_costs_too_far_apart_for_integers_leave_the_bound_valid():
    result = tdpp.solve(two_ways(1e-7, 3e-7, 1e15), "flow")
    assert result.bound <= 1e-7 <= result.objective
    assert result.status == "feasible"


def test_where_the_rule_binds_the_plan_is_feasible_and_not_called_optimal():
    row = BY_NAME["contested-10-a"]
    result = tdpp.solve(row.load(), "flow")
    assert result.status == "feasible"
    assert result.bound < row.optimum <= result.objective
    assert "priority rule binds" in result.notes[0]


def test_auto_names_the_solver_that_it_chose():
    assert tdpp.solve(BY_NAME["telecom-25-low"].load()).solver == "flow"
    assert tdpp.solve(BY_NAME["contested-10-a"].load()).solver != "flow"


@pytest.mark.parametrize("solver", ["auto", *MIP_SOLVERS])
@pytest.mark.parametrize("sites", ["", "A,1,1"])
def test_a_case_with_nothing_to_do(solver, sites):
    result = tdpp.solve(small_case(3, sites=f"site,holding_cost,backorder_cost {sites}"), solver)
    assert (result.status, result.objective, len(result.tables["plan"])) == ("optimal", 0, 0)


def test_flow_refuses_options(tutorial):
    with pytest.raises(tdpp.InputError, match="takes no options"):
        tdpp.solve(tdpp.load(tutorial), "flow", options={"presolve": "off"})
