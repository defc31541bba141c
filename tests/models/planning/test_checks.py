import pytest

import tdpp
from tests.support import small_case

SITES = "site,holding_cost,backorder_cost A,1,1 B,1,1 C,1,1"


def with_routes(rows, periods=6):
    return small_case(
        periods, sites=SITES, routes=f"kind,from,to,lead_time,first,every,last {rows}"
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("repair,A,B,1,1,1,", "column to: a repair at 'A' cannot end at 'B'"),
        ("supply,A,A,1,1,1,", "from 'A' to itself"),
        ("supply,A,B,1,3,1,2", "column last: 2 is before the first departure"),
        ("supply,A,B,1,1,0,", "column every: 0 is too small"),
        ("supply,A,B,1,1,1, supply,A,B,2,1,1,", "give each its own name"),
        (
            "supply,A,B,0,1,2, supply,B,C,0,2,1, supply,C,A,0,1,1,",
            "cycle in period 3: '.' -> '.' -> '.' -> '.'",
        ),
        ("return,A,B,0,1,1, return,B,A,0,1,1,", "return routes with lead time 0"),
    ],
)
def test_refused_routes(rows, message):
    with pytest.raises(tdpp.InputError, match=message):
        with_routes(rows)


@pytest.mark.parametrize(
    "rows",
    [
        "supply,A,B,0,1,2, supply,B,A,0,2,2,",
        "supply,A,B,0,1,1, return,B,A,0,1,1, repair,A,A,0,1,1,",
    ],
)
def test_lead_time_0_that_no_item_can_circle(rows):
    assert tdpp.solve(with_routes(rows)).objective == 0


def test_a_route_that_never_departs_gets_a_warning():
    assert "cannot depart" in with_routes("supply,A,B,6,1,1,").warnings[0]


def test_a_total_row_among_the_sites_gets_a_warning(tutorial):
    with (tutorial / "sites.csv").open("a") as file:
        file.write("Total,18,5,500\n")
    assert "line 7, column site: 'Total' has no route" in tdpp.load(tutorial).warnings[0]


def test_a_warm_up_longer_than_the_horizon():
    with pytest.raises(tdpp.InputError, match="warmup = 4 is beyond"):
        small_case(3, {"horizon.warmup": 4}, sites=SITES)


def test_a_network_too_large_to_hold():
    sites = "site,holding_cost,backorder_cost " + " ".join(f"S{i},1,1" for i in range(300))
    with pytest.raises(tdpp.InputError, match="30,000,000 sites x periods"):
        small_case(100_000, sites=sites)
