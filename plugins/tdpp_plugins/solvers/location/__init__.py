"""The location model's own solvers."""

from typing import Literal

from pydantic import Field

from tdpp.plugin import Section, Solver, hookimpl
from tdpp_plugins.solvers.heuristics import Annealing, TabuAnnealing, heuristic


class Tabu(Section):
    iterations: int = Field(20_000, ge=1, description="Moves in all, if there is no time limit.")
    neighbourhood: Literal["any", "open"] = Field(
        "open", description="Move to any site, or nine times in ten to an open one."
    )
    candidates: int = Field(300, ge=1, le=10**5, description="Neighbours tried for each move.")
    tenure: int = Field(15, ge=0, description="For how many moves a customer may not go back.")
    patience: int = Field(2000, ge=1, description="Moves without improvement before a restart.")


class Swarm(Section):
    iterations: int = Field(20_000, ge=1, description="Moves of each particle in a run.")
    particles: int = Field(20, ge=2, le=1000, description="The size of the swarm.")


@hookimpl
def tdpp_solvers() -> list[Solver]:
    def solver(name: str, doc: str, options: type[Section]) -> Solver:
        return heuristic(name, doc, "location", f"{__name__}.published:{name}", options)

    doc = "Annealing and a Lagrangian bound; then an exact solver, if the case is small."
    return [
        heuristic("auto", doc, "location", f"{__name__}.auto:solve", Section, takes_start=True),
        solver("annealing", "Simulated annealing, with the four moves.", Annealing),
        solver("hybrid", "Simulated annealing with a tabu list.", TabuAnnealing),
        solver("tabu", "Tabu search, one customer at a time.", Tabu),
        solver("swarm", "Particle swarm optimisation.", Swarm),
    ]
