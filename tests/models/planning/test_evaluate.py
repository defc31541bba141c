import pytest

import tdpp
from tests.support import small_case, table

COLUMNS = "kind,from,to,depart,arrive,quantity "


@pytest.fixture
def chain():
    """One item at A. The hub H wants it in period 2, and so does B, more badly, in period 3."""
    return small_case(
        3,
        sites="site,holding_cost,backorder_cost A,1,0 H,0,2 B,0,50",
        routes="kind,from,to,lead_time,cost supply,A,H,1,3 supply,H,B,1,4 return,H,A,1,0",
        demand="site,period,quantity H,2,1 B,3,1",
        stock="site,healthy A,1",
    )


def test_the_tutorial_by_hand(tutorial):
    result = tdpp.solve(tdpp.load(tutorial))
    # East waits one period. The DC holds 2 + 1; faulty items lie 8 periods at South and 4 at East.
    # Three items travel two legs out and one travels two legs back, and that one is repaired.
    assert result.costs == {"backorder": 100, "storage": 3 + 8 + 4, "transfer": 8 * 5, "repair": 20}
    assert result.measures == {
        "demand": 3,
        "on_time": 2,
        "backorder_periods": 1,
        "closing_backorders": 0,
        "supply": 6,
        "return": 2,
        "repair": 1,
    }


def test_local_demand_comes_first_even_when_that_is_dearer(chain):
    assert tdpp.solve(chain).objective == 3 + 50


@pytest.mark.parametrize(
    ("rows", "violation"),
    [
        ("supply,A,H,1,2,1 supply,H,B,2,3,1", "H, period 2: priority rule"),
        ("supply,A,H,1,2,2", "A, period 1: healthy stock (2b): 2 leave, with 1 on hand"),
        ("return,H,A,1,2,1", "H, period 1: faulty stock (1b): 1 leave, with 0 on hand"),
        ("supply,A,B,1,2,1", "A, period 1: schedule: no supply route to B"),
        ("supply,A,H,3,4,1", "A, period 3: schedule"),
        ("supply,A,H,1,3,1", "A, period 1: lead time: the supply route to H arrives in period 2"),
    ],
)
def test_a_broken_plan_names_site_period_and_rule(chain, rows, violation):
    result = tdpp.evaluate(chain, {"plan": table(COLUMNS + rows)})
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.violations[0].startswith(violation)


def test_an_overdraft_is_not_mistaken_for_demand_later(chain):
    result = tdpp.evaluate(chain, {"plan": table(COLUMNS + "supply,A,H,1,2,2 supply,A,H,2,3,1")})
    assert len(result.violations) == 1


def test_a_plan_may_leave_out_arrivals_and_repeat_rows(chain):
    plan = table("kind,from,to,depart,quantity supply,A,H,1,1 supply,A,H,1,0")
    assert tdpp.evaluate(chain, {"plan": plan}).objective == 53


def test_doing_nothing(chain):
    result = tdpp.evaluate(chain, {"plan": table(COLUMNS)})
    assert (result.status, result.objective, result.bound) == ("feasible", 3 + 2 * 2 + 50, None)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_warm_up_and_costs_by_period(solver):
    case = small_case(
        4,
        {"horizon.warmup": 1},
        sites="site,holding_cost,faulty_holding_cost,backorder_cost A,1,,0 B,1,10,0",
        stock="site,healthy,faulty A,1,100 B,0,1000",
        site_costs="site,period,holding_cost A,3,2.5 B,3,7 A,1,99",
    )
    # A's faulty cost is blank, so it follows the holding cost. B's does not.
    assert tdpp.solve(case, solver).objective == 101 * (1 + 2.5 + 1) + 1000 * 30


def test_opening_backorders_drop_no_faulty_item_and_are_served_first():
    case = small_case(
        2,
        sites="site,holding_cost,backorder_cost A,1,10",
        stock="site,healthy,faulty,backorders A,1,0,2",
        demand="site,period,quantity A,2,1",
        in_transit="kind,to,arrival,quantity repair,A,2,1",
    )
    result = tdpp.solve(case)
    assert result.tables["stock"].values.tolist() == [["A", 1, 0, 0, 1], ["A", 2, 0, 1, 1]]
    assert result.measures["on_time"] == 0
