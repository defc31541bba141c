"""The network model's own solvers."""

from pydantic import Field

from tdpp.plugin import Section, Solver, hookimpl
from tdpp_plugins.solvers.heuristics import heuristic


class TwoPhase(Section):
    weight: float = Field(0.5, ge=0, le=1, description="Of the shared tour, in the estimate.")
    bound: bool = Field(False, description="Whether to note the bound on phase I.")


class Direct(TwoPhase):
    improve: bool = Field(True, description="Whether to end phase I with TS-SA.")


@hookimpl
def tdpp_solvers() -> list[Solver]:
    def solver(name: str, doc: str, options: type[Section] = TwoPhase) -> Solver:
        return heuristic(name, doc, "network", f"{__name__}.published:{name}", options)

    doc = "Opens, closes and reassigns by the cost of real tours."
    return [
        heuristic("auto", doc, "network", f"{__name__}.auto:solve", Section),
        solver("greedy", "Two phases; each retailer goes to its nearest DC."),
        solver("hybrid", "Two phases; annealing with a tabu list."),
        solver("fixed_cost", "Two phases; from the fewest DCs, open more.", Direct),
        solver("routing_cost", "Two phases; from all DCs, close some.", Direct),
        solver("linearised", "Two phases; a MIP, with safety stock made linear again and again."),
    ]
