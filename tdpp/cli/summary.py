"""A result in the terminal."""

from tdpp.cli.terminal import say, show_table
from tdpp.result import Result
from tdpp.study import Study

_VIOLATIONS_SHOWN = 30


def show_result(result: Result) -> None:
    case = result.case
    say(f"{case.path}: {case.model.name} model; rows: {case.sizes()}")
    colour = {"optimal": "green", "feasible": "yellow"}.get(result.status, "red")
    say(_verdict(result), f"bold {colour}")
    for violation in result.violations[:_VIOLATIONS_SHOWN]:
        say(f"  {violation}")
    if len(result.violations) > _VIOLATIONS_SHOWN:
        say(f"  and {len(result.violations) - _VIOLATIONS_SHOWN:,} more, which --json lists")
    if case.is_catalogue:
        counts = result.tables["items"]["status"].value_counts()
        say("Items: " + ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    if not result.costs:
        return
    total = sum(result.costs.values()) if result.objective is None else result.objective
    costs = result.costs | {"total" if result.objective is not None else "total of the rest": total}
    places = _places(list(costs.values()))
    shares = total > 0 and min(costs.values()) >= 0
    rows = [
        (label, f"{cost:,.{places}f}", f"{cost / total:.0%}" if shares else "")
        for label, cost in costs.items()
    ]
    say()
    show_table(["Cost", "Weighted", "Share" * shares], rows, numbers=True)
    if headlines := case.model.headlines(result.measures):
        say()
        show_table(["", ""], headlines.items())


def show_study(study: Study) -> None:
    case = study.case
    say(f"{case.path}: {case.model.name} model; rows: {case.sizes()}\n")
    brief = study.brief()
    show_table(list(brief.columns), brief.values.tolist(), numbers=True)
    for finding in study.findings:
        say(f"\n{finding}" if finding is study.findings[0] else finding)


def _verdict(result: Result) -> str:
    if result.solver is None:
        if result.violations:
            return "Infeasible. These rules are broken:"
        return "Feasible: no rule is broken."
    by = f"{result.solver}, {result.seconds:.2f} s"
    if result.status == "optimal":
        return f"Optimal, with proof ({by})."
    if result.case.is_catalogue and result.objective is None:
        return f"Some items have no solution ({by}):"
    if result.status == "infeasible":
        return f"Infeasible: no solution exists ({by})."
    bound = "No lower bound is known."
    if result.bound is not None:
        gap = "" if result.gap is None else f", a gap of {100 * result.gap:.3g}%"
        bound = f"Nothing can cost less than {result.bound:,.{_places([result.bound])}f}{gap}."
    if result.status == "feasible":
        return f"Feasible, but not proved optimal ({by}). {bound}"
    return f"No solution was found ({by}). {bound}"


def _places(amounts: list[float]) -> int:
    """No decimals for whole amounts; else two, or as many as show four figures of the largest."""
    if all(float(amount).is_integer() for amount in amounts):
        return 0
    return max(2, 3 - int(f"{max(map(abs, amounts)):e}".partition("e")[2]))
