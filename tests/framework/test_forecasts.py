"""Demand that is wide, fractional, or longer than the horizon."""

import pandas as pd
import pytest

import tdpp
from tests.support import problems

WEEKS = {"horizon.start": "2026-01-05", "horizon.period": "week"}


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text('model = "planning"\nhorizon.periods = 4')
    (tmp_path / "sites.csv").write_text("site,holding_cost,backorder_cost\nA,1,1\nB,1,1")
    (tmp_path / "routes.csv").write_text("kind,from,to,lead_time\nsupply,A,B,1")

    def with_demand(text):
        (tmp_path / "demand.csv").write_text(text.replace("|", "\n"))
        return tmp_path

    return with_demand


def rows(case):
    return [row for row in case.tables["demand"].values.tolist() if row[2]]


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("site,1,2,3", {}),
        ("Site,P1,Period 2,t3", {}),
        ("site,Week 1,Week 2,Week 3", {}),
        ("site,2026-01-05,2026-01-12,2026-01-19", WEEKS),
        ("site,05/01/2026,12/01/2026,19/01/2026", WEEKS),
    ],
)
def test_wide(case, header, settings):
    loaded = tdpp.load(case(f"{header},Total,Region|A,2,,0,2,x|B,,1,4,5,y"), settings)
    assert rows(loaded) == [["A", 1, 2], ["B", 2, 1], ["B", 3, 4]]
    assert len(loaded.warnings) == 2


def test_a_wide_dataframe(case):
    wide = pd.DataFrame(
        [[1, None]], pd.Index(["B"], name="site"), pd.date_range("2026-01-12", periods=2, freq="7D")
    )
    tables = tdpp.load(case("site,1|A,1")).tables | {"demand": wide}
    assert rows(tdpp.load({"model": "planning", "horizon.periods": 4, **WEEKS, **tables})) == [
        ["B", 2, 1]
    ]


@pytest.mark.parametrize(
    ("text", "settings", "complaint"),
    [
        ("site,1,2|A,1,x", {}, "line 2, column 2: 'x' is not a number"),
        ("site,1,Feb|A,1,2|B,1,2", {}, "line 1, column Feb: 'Feb' is not a number"),
        ("site,1,Week 2|A,1,2", WEEKS, "'Week 2' is not a period or a date"),
        ("site,1,1|A,1,2", {}, "appears twice"),
        ("site,1,5|A,1,2", {}, 'files.beyond_horizon = "drop"'),
        ("site,1|A,0.3", {}, 'files.fractions = "accumulate"'),
    ],
)
def test_refusals(case, text, settings, complaint):
    (problem,) = problems(case(text), settings)
    assert complaint in problem


def test_fractions_accumulate_by_site_in_time_order(case):
    text = "site,period,quantity|A,4,0.3|A,3,0.3|B,1,1.5|A,2,0.3|A,1,0.3|B,2,0.7|B,2,0.8"
    loaded = tdpp.load(case(text), {"files.fractions": "accumulate"})
    assert sorted(rows(loaded)) == [["A", 2, 1], ["B", 1, 2], ["B", 2, 1]]
    assert "add up to 4.2 became 4 whole units" in loaded.warnings[0]


def test_late_demand_is_dropped_with_a_count(case):
    loaded = tdpp.load(case("site,4,5,6|A,1,2,3"), {"files.beyond_horizon": "drop"})
    assert rows(loaded) == [["A", 4, 1]]
    assert "2 of 3 entries are after period 4" in loaded.warnings[0]
