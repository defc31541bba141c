import pytest

import tdpp
from tests.support import few, needs
from tests.support.reference import PUBLISHED, ROWS


def assert_proved(row, solver):
    result = tdpp.solve(row.load(), solver)
    assert (result.status, result.objective) == ("optimal", row.optimum)
    assert result.bound <= row.optimum
    assert sum(result.costs.values()) == row.optimum


def test_all_published_rows_are_here():
    assert len(PUBLISHED) == 42


@pytest.mark.parametrize("row", ROWS, ids=str)
def test_auto(row):
    assert_proved(row, "auto")


@pytest.mark.parametrize("row", few(PUBLISHED, 3), ids=str)
def test_highs(row):
    assert_proved(row, "highs")


@pytest.mark.parametrize("solver", [needs("cbc"), needs("glpk")])
@pytest.mark.parametrize("row", few([row for row in PUBLISHED if "-25-" in row.name], 2), ids=str)
def test_programs(row, solver):
    assert_proved(row, solver)
