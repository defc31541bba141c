"""Names that readers and writers are apt to mangle."""

import tdpp
from tests.support import small_case

NAMES = ["007", "7", "1E5", "NA", "true", "Zürich", "New York", "東京", "data", "end", "O'Hare"]
NAMES += ['a"b', "a;b", 'a" ,b', "a#b", "=1+1", "'-x", "[red]", "a,b", "/*", "x" * 120, "x" * 121]
NAMES += ["<r>b</r>", "_x0041_", "@home", "+44", "2026-01-05"]


def named_case():
    """One item passes along a chain of sites, at a cost of 1 a step."""
    case = small_case(1, sites="site,holding_cost,backorder_cost", stock="site,healthy")
    for i, name in enumerate(NAMES):
        case.tables["sites"].loc[i] = [name, 0, 0, 100, ""]
    for i, name in enumerate(NAMES[1:]):
        case.tables["routes"].loc[i] = ["supply", NAMES[i], name, 0, 1, 1, 1, None, "", name]
    case.tables["stock"].loc[0] = [NAMES[0], 1, 0, 0]
    case.tables["demand"].loc[0] = [NAMES[-1], 1, 1]
    return tdpp.load({"model": "planning", "horizon.periods": 1, **case.tables})
