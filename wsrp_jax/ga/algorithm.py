"""The genetic algorithms as pure functions. `generation.py` has their stages in order.

Algethami, Landa-Silva and Martínez-Gavara, "Selecting Genetic Operators to Maximise Preference
Satisfaction in a Workforce Scheduling and Routing Problem", ICORES 2017.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga import checks, generation
from wsrp_jax.ga.pinning import batching_mode, choose_kernels, pinned
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.repair import rescore
from wsrp_jax.ga.state import Info, Offspring, Rates, State
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import KINDS, NONE, child_count, members, operator_name
from wsrp_jax.kernels.checks import check_key
from wsrp_jax.kernels.sharding import on_each_device
from wsrp_jax.kernels.tracing import is_traced, usual_promotion
from wsrp_jax.runtime.compiling import expect_a_compile

_COMPILING = "a genetic algorithm"


@dataclass(frozen=True)
class GeneticAlgorithm(Algorithm):
    """What is fixed when a run is compiled. Each stage is a built-in name, or a function.

    `crossover` and `mutation` may be None, or a tuple to choose among. The repairs are applied in
    order, and () is none. Give all after `mutation` by keyword. Once it is made, each of those four
    is a tuple.

    A stage or `rates` that you leave out is the method's own. The comments begin with the paper's.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in KINDS:
            for stage in members(getattr(self, name)):
                if not isinstance(stage, Hashable):
                    raise InputError(
                        f"the operator {quote(operator_name(stage))} cannot be hashed, and JAX "
                        "finds compiled code by it; declare a dataclass with frozen=True"
                    )

    def init(self, key: Array, problem: Problem, start: Array | None = None) -> State:
        """The first population. It depends on the key, the problem, its size and the first stages.

        A `start` [T], such as `plan.to_genes(day)`, takes the worst individual's place, unrepaired.
        """
        algorithm = self._pinned(key, problem)
        start = None if start is None else checks.checked_genes(problem, start, "start")
        return checks.trusted(_compiled(_init, algorithm.at_first, key, problem, start))

    def step(self, key: Array, state: State, problem: Problem, rates: Rates | None = None) -> State:
        """One generation.

        Its draws come from the key and the generation's number together. So a run may use one key
        for `init` and every `step`, which is what `solve` does with `jax.random.key(seed)`.
        """
        algorithm = self._pinned(key, problem, state, rates := self._or_usual(rates))
        return checks.trusted(_compiled(_step, algorithm, key, state, problem, rates))

    def step_with_info(
        self, key: Array, state: State, problem: Problem, rates: Rates | None = None
    ) -> tuple[State, Info]:
        """`step`, and what happened in it."""
        algorithm = self._pinned(key, problem, state, rates := self._or_usual(rates))
        state, info = _compiled(_step_with_info, algorithm, key, state, problem, rates)
        return checks.trusted(state), info

    def ask(
        self, key: Array, state: State, problem: Problem, rates: Rates | None = None
    ) -> Offspring:
        """The first half of `step`: the repaired offspring."""
        algorithm = self._pinned(key, problem, state, rates := self._or_usual(rates))
        return _compiled(_ask, algorithm, key, state, problem, rates)

    def tell(
        self,
        key: Array,
        state: State,
        problem: Problem,
        offspring: Offspring,
        objective: ArrayLike | None = None,
    ) -> State:
        """The second half of `step`: the next state.

        An `objective` [N], a float32 for each of the offspring, takes the place of f(S), and the
        state keeps it as their fitness. An old individual that has none ranks last, unless
        `objective` is [M + N], with the old population's first. NaN ranks after infinity. With
        [M + N], the values need only compare within the generation, as ranks do.
        """
        algorithm = self._pinned(key, problem, state)
        if not isinstance(offspring, Offspring):
            raise InputError("offspring must come from ask; change it with _replace(genes=...)")
        count = child_count(self.population) + algorithm.immigrants
        genes = checks.checked_genes(problem, offspring.genes, "offspring.genes", (count,))
        if objective is not None:
            objective = jnp.asarray(objective, jnp.float32)
            if objective.shape not in [(count,), (self.population + count,)]:
                raise InputError(f"objective has shape {objective.shape}; give {count} numbers")
            if self.survival == "nsga2":
                raise InputError("nsga2 has two objectives of its own; choose another survival")
        told = offspring._replace(genes=genes), objective
        return checks.trusted(_compiled(_tell, algorithm, key, state, problem, *told))

    @cached_property
    def _pinned_by_case(self) -> dict[Hashable, Algorithm]:
        """Each algorithm traces a user's functions once for each shape, and so sees them afresh."""
        return {}

    def _or_usual(self, rates: Rates | None) -> Rates:
        return self.usual_rates if rates is None else rates

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _pinned(
        self, key: Array, problem: Problem, state: State | None = None, rates: Rates | None = None
    ) -> Algorithm:
        """For these arguments, once they are checked."""
        check_key(key)
        checks.check_problem(problem)
        case = batching_mode(self.batching), problem.qualified.shape, problem.own_terms
        if (algorithm := self._pinned_by_case.get(case)) is None:
            algorithm = self._pinned_by_case[case] = pinned(self, problem)
        if state is not None:
            checks.check_state(state, problem, algorithm.population)
            if state.rates is None and algorithm.adapt != NONE:
                raise InputError(
                    "state has no memory for adapt; take it from this algorithm's init"
                )
        if rates is not None:
            checks.check_rates(rates, len(algorithm.crossover), len(algorithm.mutation))
        if is_traced((key, problem.weights, state and state.population, rates)):
            expect_a_compile(_COMPILING)  # as part of the caller's own program
        return algorithm


@partial(jax.jit, static_argnums=(0, 1))
@usual_promotion
def _compiled(function: Callable[..., Any], algorithm: Algorithm, *arguments: Any) -> Any:
    expect_a_compile(_COMPILING)
    return on_each_device(partial(function, algorithm), *arguments)


def _init(algorithm: Algorithm, key: Array, problem: Problem, start: Array | None) -> State:
    return generation.init_in_stages(algorithm, key, problem, start)[0]


def _step(algorithm: Algorithm, key: Array, state: State, problem: Problem, rates: Rates) -> State:
    return generation.step_in_stages(algorithm, key, state, problem, rates)[0]


def _step_with_info(
    algorithm: Algorithm, key: Array, state: State, problem: Problem, rates: Rates
) -> tuple[State, Info]:
    after, offspring, _ = generation.step_in_stages(algorithm, key, state, problem, rates)
    return after, generation.describe(algorithm, problem, state, offspring, after)


def _ask(
    algorithm: Algorithm, key: Array, state: State, problem: Problem, rates: Rates
) -> Offspring:
    rank = generation.rank_of(algorithm, state)
    return generation.breed(algorithm, key, state, problem, rates, rank)[0]


def _tell(
    algorithm: Algorithm,
    key: Array,
    state: State,
    problem: Problem,
    offspring: Offspring,
    objective: Array | None,
) -> State:
    offspring = offspring._replace(genes=checks.legal_genes(problem, offspring.genes))
    offspring = rescore(kernels := choose_kernels(algorithm.batching), problem, offspring)
    if objective is not None:
        state, offspring = generation.by_objective(kernels, problem, state, offspring, objective)
    rank = generation.rank_of(algorithm, state)
    return generation.replace_population(algorithm, key, state, problem, offspring, rank)
