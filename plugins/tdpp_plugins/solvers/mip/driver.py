"""What all MIP solvers share: the relaxation first, then the search, under one clock."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from tdpp.instance import objective_of, quiet_pyomo
from tdpp.plugin import InputError, Instance, Problem, Solution, Solver, Task
from tdpp_plugins.solvers.mip.priorities import by_priority


@dataclass(frozen=True)
class Outcome:
    """One run of a solver, in terms that mean the same for all of them."""

    loaded: bool = False
    """Whether the variables now hold a solution that the solver holds feasible."""
    bound: float | None = None
    infeasible: bool = False
    unbounded: bool = False


Engine = Callable[[Instance, Task, float], Outcome]
"""Solves an instance within some seconds, which may be infinite."""


MARGIN = 30
"""Big-Ms that are a guess are raised by this factor, to see whether they hold anything back."""


def mip_solver(name: str, doc: str, engine: Engine, **more: Any) -> Solver:
    solve = partial(solve_mip, engine)
    return Solver(name, doc, solve, uses_pyomo=True, takes_priorities=True, options=None, **more)


def solve_mip(engine: Engine, task: Task, grace: float = 0) -> Solution:
    """`grace` is the seconds allowed, even past the time limit, to complete a first solution."""
    formulation = task.case.model.formulation
    ranked = bool(task.case.settings.priorities)
    for margin in 1, MARGIN:
        instance = task.build()
        guessed = formulation.fit_big_ms(instance, margin) and task.changed
        a_network = not task.changed and not ranked
        new_search = partial(_Search, engine, task, instance, a_network, grace)
        minimise = partial(_minimise, new_search, margin if guessed else 0)
        with (
            quiet_pyomo(),
            nullcontext() if task.edited else formulation.simplified(instance, a_network),
        ):
            solution = by_priority(task, instance, minimise) if ranked else minimise()
            if grace and solution and solution.instance is None and not solution.infeasible:
                solution = replace(solution, instance=new_search().do_nothing())
        if solution is not None:
            return solution
    raise _no_lower_limit(task)


def _minimise(new_search: Callable[[], "_Search"], margin: float) -> Solution | None:
    """None if the big-Ms, which are a guess if they have a margin, seem to be too small."""
    search = new_search()
    with _scaled_objective(search.instance) as search.scale:
        solution = search.solve()
        if not margin:
            return solution
        if solution.infeasible and margin == 1:
            return None
        if search.task.seconds_left() <= 0:  # There is no time to test the guess, and so the bound.
            return replace(solution, bound=None)
        held_back = solution.instance is not None and search.improves_with(margin * MARGIN)
        return None if held_back else solution


def _no_lower_limit(task: Task) -> InputError:
    found = task.case.model.unbounded(task.case)
    message = "the cost has no lower limit" + (f": {found}" if found else "")
    return InputError(Problem(message, "Bound the variable that earns without limit."))


@dataclass
class _Search:
    """The best solution and the best bound so far, in the case's own cost units."""

    engine: Engine
    task: Task
    instance: Instance
    a_network: bool
    """Whether the instance was simplified to one, and the model's own check can cost it."""
    grace: float
    scale: float = 1
    cost: float = math.inf
    bound: float = -math.inf
    values: list[tuple[Any, float | None]] = field(default_factory=list)

    def solve(self) -> Solution:
        started = self.task.elapsed()
        relaxation = Outcome()
        if is_linear(self.instance):
            with _relaxed(self.instance):
                relaxation = self.run()
        one_lp = self.task.elapsed() - started
        if relaxation.infeasible:
            return Solution(infeasible=True)
        self.learn(relaxation.bound)
        if relaxation.loaded:
            self.try_actions()
        if not self.task.close_enough(self.cost, self.bound):
            outcome = self.run(overtime=-one_lp / 2)
            self.learn(outcome.bound)
            if outcome.loaded:
                self.accept()
            elif outcome.infeasible and self.cost == math.inf:
                return Solution(infeasible=True)
        self.restore()
        return Solution(bound=self.bound, instance=self.instance if self.cost < math.inf else None)

    def restore(self) -> None:
        for variable, value in self.values:
            variable.set_value(value, skip_validation=True)

    def improves_with(self, margin: float) -> bool:
        """Whether wider big-Ms allow, with the same binaries, a cost below the bound."""
        self.task.case.model.formulation.fit_big_ms(self.instance, margin)
        binaries = [v for v in _variables(self.instance) if v.is_binary() and not v.fixed]
        for variable in binaries:
            variable.fix(round(variable.value or 0))
        better = self.run().loaded and self.objective() < self.bound - 1e-6 * (abs(self.bound) + 1)
        for variable in binaries:
            variable.unfix()
        self.restore()
        return better

    def run(self, overtime: float = 0, at_least: float = 0) -> Outcome:
        seconds = max(self.task.seconds_left() + overtime, at_least)
        if seconds <= 0 or self.task.interrupted:
            return Outcome()
        outcome = self.engine(self.instance, self.task, seconds)
        if outcome.unbounded:
            raise _no_lower_limit(self.task)
        return outcome

    def objective(self) -> float:
        return float(objective_of(self.instance)()) / self.scale

    def learn(self, bound: float | None) -> None:
        if bound is not None:
            self.bound = max(self.bound, bound / self.scale)

    def keep(self, cost: float) -> None:
        if cost < self.cost:
            self.cost = cost
            self.values = [(variable, variable.value) for variable in _variables(self.instance)]

    def accept(self) -> None:
        """Keep the solution of the search."""
        if not self.a_network:
            self.keep(self.objective())
        elif not self.try_actions():
            # `simplified` may leave it to the vertices to make some variables whole, and a
            # solver's heuristics stop anywhere. With the other integers fixed, find a vertex.
            for variable in _variables(self.instance):
                if variable.is_integer():
                    variable.fix(round(variable.value or 0))
            if not (self.run(overtime=0.4).loaded and self.try_actions()):
                self.task.note("The solver's answer did not pass the check, and was dropped.")

    def do_nothing(self) -> Instance | None:
        """The instance solved with no decisions at all, if that is feasible."""
        for variable in _variables(self.instance):
            if not variable.fixed:
                variable.set_value(0, skip_validation=True)
        if not self.try_actions():
            return None
        self.task.note("The time ran out before anything better than doing nothing was found.")
        return self.instance

    def try_actions(self) -> bool:
        """Keep the decisions now in the instance, if they make a feasible solution."""
        case = self.task.case
        decisions = case.model.formulation.read(self.instance)
        if self.a_network:
            evaluation = case.model.evaluate(case, decisions)
            if not evaluation.violations:
                self.keep(evaluation.objective)
            return not evaluation.violations
        free = [variable for variable in _variables(self.instance) if not variable.fixed]
        strays = list(case.model.formulation.fix(self.instance, decisions))
        whole = all(v.value == round(v.value) for v in free if v.fixed and v.is_integer())
        if feasible := whole and not strays and self.run(at_least=self.grace).loaded:
            self.keep(self.objective())
        for variable in free:
            variable.unfix()
        return feasible


def is_linear(instance: Instance) -> bool:
    import pyomo.environ as pyo

    rows = instance.component_data_objects(pyo.Constraint, active=True)
    expressions = chain([objective_of(instance).expr], (row.body for row in rows))
    return all(pyo.polynomial_degree(expression) in (0, 1) for expression in expressions)


def _variables(instance: Instance) -> Iterator[Any]:
    import pyomo.environ as pyo

    yield from instance.component_data_objects(pyo.Var)


@contextmanager
def _relaxed(instance: Instance) -> Iterator[None]:
    import pyomo.environ as pyo

    saved = [(v, v.domain, v.bounds) for v in _variables(instance) if v.is_integer()]
    for variable, _, bounds in saved:
        variable.domain = pyo.Reals
        variable.bounds = bounds
    yield
    for variable, domain, _ in saved:
        variable.domain = domain


@contextmanager
def _scaled_objective(instance: Instance) -> Iterator[float]:
    """Solvers' tolerances are absolute, so very small costs would pass for none at all."""
    from pyomo.repn import generate_standard_repn

    objective = objective_of(instance)
    original = objective.expr
    costs = [abs(cost) for cost in generate_standard_repn(original).linear_coefs if cost] or [1]
    scale = 2.0 ** math.floor(math.log2(min(max(1 / min(costs), 1), 1e12 / max(costs))))
    if scale != 1:
        objective.expr = scale * original
    yield scale
    objective.expr = original
