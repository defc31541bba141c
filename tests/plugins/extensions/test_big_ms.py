"""The big-Ms must hold, whatever extensions and edits bring in."""

import pyomo.environ as pyo
import pytest

import tdpp
from tests.support import plugin_of, table


def case_with(formulate=None, settings=None, network=None, **tables):
    """A can buy without limit at 1 if there is trade, and B needs an item in period 2."""
    texts = {
        "sites": "site,holding_cost,faulty_holding_cost,backorder_cost A,1,0,100 B,1,0,100",
        "routes": "kind,from,to,lead_time supply,A,B,1",
        "demand": "site,period,quantity B,2,1",
    }
    if "extensions.trade" in (settings or {}):
        texts["purchases"] = "site,lead_time,price A,0,1"
    data = {name: table(text) for name, text in (texts | tables).items()}
    plugin = plugin_of(formulate=formulate or (lambda *_: None), network=network)
    data |= {"model": "planning", "horizon.periods": 3}
    data |= {"extensions.mine": True} if formulate or network else {}
    return tdpp.load(data, settings, plugins=[plugin])


TRADE = {"extensions.trade": True}


def test_items_that_come_in_lots():
    def formulate(case, m, b):
        b.lots = pyo.Var(within=pyo.NonNegativeIntegers)
        m.terms.add("healthy_in", ("B", 2), 10 * b.lots)
        m.terms.add("cost", "lots", 5 * b.lots)

    assert tdpp.solve(case_with(formulate)).objective == 5 + 9 + 9


def test_a_level_that_is_added_to_the_instance():
    instance = tdpp.build(case := case_with(settings=TRADE))
    instance.keep = pyo.Constraint(expr=instance.healthy["B", 3] >= 50)
    assert tdpp.solve(case, instance=instance).objective == 51 + 50


def test_a_wasteful_plan_is_still_feasible():
    routes = "kind,from,to,lead_time,dispatch_cost supply,A,B,1,7"
    case = case_with(settings=TRADE | {"extensions.dispatch_cost": True}, routes=routes)
    plan = table("kind,from,to,depart,quantity purchase,A,A,1,500 supply,A,B,1,500")
    assert tdpp.evaluate(case, {"plan": plan}).objective == 500 + 7 + 2 * 499


def test_a_profit_is_unlimited_or_not_as_the_pyomo_model_says():
    def budget(case, m, b):
        b.budget = pyo.Constraint(expr=sum(map(sum, m.terms.of("healthy_in").values())) <= 5)

    resale = {"sales": "site,price B,50"}
    instance = tdpp.build(case := case_with(settings=TRADE, **resale))
    budget(case, instance, instance)
    assert tdpp.solve(case, instance=instance).objective == 5 - 4 * 50
    off = TRADE | {"extensions.capacity": True, "formulation.off": "capacity.departure"}
    routes = "kind,from,to,lead_time,capacity supply,A,B,1,2"
    with pytest.raises(tdpp.InputError, match="no lower limit"):
        tdpp.solve(case_with(settings=off, routes=routes, **resale))


def test_a_bound_on_stock_keeps_the_priority_rule():
    case = case_with(lambda case, m, b: m.healthy["B", 2].setlb(1), stock="site,healthy A,1")
    assert tdpp.solve(case).violations[0].startswith("the bound on healthy")


def test_a_purchase_limit_is_named_among_the_conflicts():
    case = case_with(
        settings=TRADE | {"extensions.safety_stock": True},
        purchases="site,lead_time,price,limit A,0,1,1",
        safety_stock="site,period,level B,2,10",
    )
    assert any("trade.quantity" in way and "by 10" in way for way in tdpp.solve(case).violations)


def test_actions_cannot_circle_within_a_period():
    def network(case, form):
        form.add_action("spin", "A", [2], takes="healthy", gives="healthy", cost=-1)

    with pytest.raises(tdpp.InputError, match="form a cycle in period 2: 'A' -> 'A'"):
        tdpp.solve(case_with(network=network))


def test_an_offer_that_never_runs_is_mentioned():
    case = case_with(settings=TRADE, purchases="site,lead_time,price A,9,1")
    assert "cannot depart and arrive" in case.warnings[0]
