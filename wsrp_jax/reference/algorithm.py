"""The genetic algorithms: section 4.1 of the paper, with each stage open to a choice."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga_common.algorithm import GASettings, in_full
from wsrp_jax.ga_common.fixed_point import (
    BETWEEN_LOOKS,
    FEWEST_LOOKS,
    SLOTS_A_LOOK,
    fixed_point_tables,
)
from wsrp_jax.ga_common.stages import (
    NONE,
    Stage,
    Stream,
    operator_name,
    repair_streams,
    tournament_size,
)
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.reference import choosing
from wsrp_jax.reference.adaptation import ByDiversity, Info, Pursuit, diversity
from wsrp_jax.reference.draws import Draws, by_shares, chance, draws_for, subkey
from wsrp_jax.reference.objective import NOT_A_NUMBER, Genes, fitness, tick
from wsrp_jax.reference.operators import ALL_CROSSOVERS, ALL_MUTATIONS
from wsrp_jax.reference.repair import REPAIRS, insertion

by_fitness = attrgetter("fitness")
UNUSED = -1  # in the place of an operator's index


class Individual(NamedTuple):
    genes: Genes
    fitness: int


class Columns(NamedTuple):
    """Individuals as a user's survival gets them."""

    genes: list[Genes]
    fitness: list[int]


Population = list[Individual]


class Run:
    """A run, from its first population on. `made` holds what the last generation's stages made."""

    def __init__(self, instance: Instance, settings: GASettings, start: Ints | None = None) -> None:
        weights = {name: weight for name, (_, weight) in settings.terms.items()}
        self.day, self.settings = fixed_point_tables(instance, weights), settings
        self.algorithm = algorithm = settings.algorithm
        self.terms = [function for function, _ in settings.terms.values()]
        self.generation = self.best_generation = 0
        self.made: list[tuple[str, Any]] = []

        unrepaired = self._new(algorithm.initial, algorithm.population)
        self.population = self._repair_and_score(unrepaired, algorithm.first_repairs, rate=None)
        if start is not None:
            worst = sorted(range(algorithm.population), key=lambda i: self.population[i].fitness)[
                -1
            ]
            self.population[worst] = self._scored(start.tolist())
        self._best = min(self.population, key=by_fitness)

        self._counts = len(algorithm.crossover), len(algorithm.mutation)
        built_in = {NONE: None, "pursuit": Pursuit(*self._counts), "diversity": ByDiversity()}
        self._adapter: Any = _found(algorithm.adapt, built_in)
        self._memory = None if self._adapter is None else self._adapter.init()
        self.rates = (
            settings.rates if self._adapter is None else in_full(self._counts, settings.rates)
        )

    def step(self) -> None:
        """One generation."""
        self._is_restarting = self._has_stalled()
        self.generation += 1
        self.made = []
        algorithm, old = self.algorithm, self.population

        parents = self._select()
        crossed, crossovers = self._cross(parents)
        children, mutations = self._mutate(crossed, self._spared(parents, crossovers))
        immigrants = self._new("random", a_tenth(len(old)) if algorithm.method == "genga" else 0)
        offspring = self._repair_and_score(
            children + immigrants, algorithm.repairs, self.rates.repair
        )
        self.population = self._survive(parents, offspring)

        leader = min(self.population + offspring, key=by_fitness)
        if leader.fitness < self._best.fitness:
            self._best, self.best_generation = leader, self.generation
        self.info = partial(
            self._describe, old, parents, crossovers, mutations, children, offspring
        )
        if self._adapter is not None:
            self._memory, chosen = self._adapter.update(self._memory, self.info())
            self.rates = in_full(self._counts, self.settings.rates, chosen)

    def advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, 2] the best and mean f(S) now, and after each of `count` generations."""
        log = [self._best_and_mean()]
        for _ in range(count):
            self.step()
            log.append(self._best_and_mean())
        return np.array(log) * tick(self.day)

    def own_terms(self, genes: Ints) -> Floats:
        return np.array([term(self.day, genes.tolist()) for term in self.terms], np.float32).astype(
            float
        )

    @property
    def chromosomes(self) -> Ints:
        return np.array([individual.genes for individual in self.population], np.int32)

    @property
    def best(self) -> NDArray[np.int32]:
        return np.array(self._best.genes, np.int32)

    def _has_stalled(self) -> bool:
        if not self.algorithm.restarts:
            return False
        patience = max(len(self.day.minutes) // SLOTS_A_LOOK, FEWEST_LOOKS)
        looks = (self.generation - self.best_generation) // BETWEEN_LOOKS
        return self.generation % BETWEEN_LOOKS == 0 and looks > 0 and looks % patience == 0

    def _best_and_mean(self) -> tuple[float, float]:
        every = [individual.fitness for individual in self.population]
        best = np.nan if self._best.fitness == NOT_A_NUMBER else float(self._best.fitness)
        return best, np.nan if NOT_A_NUMBER in every else float(sum(every)) / len(every)

    def draws(self, stream: int, index: int = 0) -> Draws:
        return draws_for(subkey(Draws(0, self.settings.seed), self.generation), stream, index)

    def _new(self, initial: Stage, count: int) -> list[Genes]:
        slots, workers = self.day.qualified.shape
        built_in = {
            "random": lambda draws, _: [draws.below(slot, workers) for slot in range(slots)],
            "greedy": lambda draws, day: insertion(draws, day, [EMPTY] * slots),
        }
        each = (self.draws(Stream.RANDOM, i) for i in range(count))
        new = [self._checked(initial, _found(initial, built_in)(draws, self.day)) for draws in each]
        self.made.append((operator_name(initial), new))
        return new

    def _select(self) -> list[list[int]]:
        rule = self.algorithm.selection
        size = len(self.population)
        draws = self.draws(Stream.SELECTION)
        in_order = sorted(range(size), key=lambda i: self.population[i].fitness)
        if self.algorithm.survival == "nsga2" and self.generation > 1:
            in_order = list(range(size))  # It left its survivors in its own order of merit.
        rank, pairs = np.argsort(in_order).tolist(), range(size // 2)
        if callable(rule):
            parents = _within(rule, rule(draws, rank), (len(pairs), 2), range(size))
        elif rule == "tournament":
            parents = [choosing.tournament(self.draws(Stream.SELECTION, i), rank) for i in pairs]
        else:
            entrants = tournament_size(rule)
            one = partial(choosing.tournament_of, entrants) if entrants else choosing.by_rank
            parents = [[one(draws, rank, 2 * i + side) for side in (0, 1)] for i in pairs]
        for i in range(2 * len(pairs) if self.rates.selection is not None else 0):
            if not chance(draws := self.draws(Stream.WHETHER_TO_SELECT, i), self.rates.selection):
                parents[i // 2][i % 2] = draws.below(1, size)
        self.made.append(("selection", parents))
        return parents

    def _cross(self, parents: list[list[int]]) -> tuple[list[Genes], list[int]]:
        """The children, and the operator that made each."""
        operators, rates = self.algorithm.crossover, self.rates
        children: list[Genes] = []
        used: list[int] = []
        for i, pair in enumerate(parents):
            couple = [list(self.population[parent].genes) for parent in pair]
            lot = self.draws(Stream.WHETHER_TO_CROSS, i)
            chosen = _choose(lot, len(operators), rates.crossover, rates.crossover_shares)
            if chosen != UNUSED:
                crossover = _found(operators[chosen], ALL_CROSSOVERS)
                made = crossover(self.draws(Stream.CROSSOVER, i), self.day, *couple)
                couple = self._checked(operators[chosen], made, 2)
            children += couple
            used += [chosen, chosen]
        self.made.append(("crossover", children))
        return children, used

    def _spared(self, parents: list[list[int]], crossovers: list[int]) -> set[int]:
        """The memetic method mutates no child of a crossover. Built-in ones skip equal parents."""
        skips_equals = all(isinstance(each, str) for each in self.algorithm.crossover)
        are_equal = [self.population[a].genes == self.population[b].genes for a, b in parents]
        crossed = (i for i, used in enumerate(crossovers) if used != UNUSED)
        return {
            i
            for i in crossed
            if self.algorithm.method == "memetic" and not (skips_equals and are_equal[i // 2])
        }

    def _mutate(self, children: list[Genes], spared: set[int]) -> tuple[list[Genes], list[int]]:
        operators, rates = self.algorithm.mutation, self.rates
        mutated, used = [list(child) for child in children], []
        for i, child in enumerate(mutated):
            lot = self.draws(Stream.WHETHER_TO_MUTATE, i)
            chosen = _choose(
                lot, len(operators), rates.mutation * (i not in spared), rates.mutation_shares
            )
            if chosen != UNUSED:
                mutation = _found(operators[chosen], ALL_MUTATIONS)
                made = mutation(self.draws(Stream.MUTATION, i), self.day, child)
                mutated[i] = self._checked(operators[chosen], made)
            used.append(chosen)
        if self._is_restarting:
            mutated = [[EMPTY] * len(child) for child in mutated]
        self.made.append(("mutation", mutated))
        return mutated, used

    def _repair_and_score(
        self, chromosomes: list[Genes], repairs: tuple[Stage, ...], rate: float | None
    ) -> Population:
        for repair, stream in zip(repairs, repair_streams(len(repairs)), strict=True):
            chromosomes = [list(genes) for genes in chromosomes]
            for i, genes in enumerate(chromosomes):
                if rate is None or chance(self.draws(Stream.WHETHER_TO_REPAIR, i), rate):
                    made = _found(repair, REPAIRS)(self.draws(stream, i), self.day, genes)
                    chromosomes[i] = self._checked(repair, made)
            self.made.append((operator_name(repair), chromosomes))
        scored = [self._scored(genes) for genes in chromosomes]
        self.made.append(("score", [individual.fitness for individual in scored]))
        return scored

    def _scored(self, genes: Genes) -> Individual:
        return Individual(genes, fitness(self.day, genes, self.terms))

    def _survive(self, parents: list[list[int]], offspring: Population) -> Population:
        rule, old = self.algorithm.survival_rule, self.population
        everyone = old + offspring
        every_fitness = [one.fitness for one in everyone]
        if self._is_restarting:
            chosen = [len(old) + place % len(offspring) for place in range(len(old))]
        elif callable(rule):
            both = (Columns(*map(list, zip(*each, strict=True))) for each in (old, offspring))
            made = rule(self.draws(Stream.SURVIVAL), *both, parents)
            chosen = _within(rule, made, (len(old),), range(len(everyone)))
        elif rule == "nsga2":
            points = [
                choosing.point_of(self.day, one.genes, self.terms, i)
                for i, one in enumerate(everyone)
            ]
            chosen = choosing.crowded_order(points)[: len(old)]
        elif rule == "annealing":
            draws, genes = self.draws(Stream.SURVIVAL), [one.genes for one in old]
            chosen = choosing.annealing(draws, self.day, genes, parents, every_fitness)
        else:
            chosen = choosing.SURVIVALS[rule](len(old), parents, every_fitness)
        self.made.append(("replacement", [everyone[i].genes for i in chosen]))
        return [everyone[i] for i in chosen]

    def _describe(
        self,
        old: Population,
        pairs: list[list[int]],
        crossovers: list[int],
        mutations: list[int],
        unrepaired: list[Genes],
        offspring: Population,
    ) -> Info:
        parents = [both for first, second in pairs for both in ([first, second], [second, first])]
        improved, slots_repaired = [], []
        for both, genes, child in zip(parents, unrepaired, offspring, strict=False):
            improved.append(child.fitness < min(old[parent].fitness for parent in both))
            slots_repaired.append(int(np.not_equal(genes, child.genes).sum()))
        figures = len(offspring), diversity([one.genes for one in self.population])
        return Info(
            parents, crossovers, mutations, improved, slots_repaired, *figures, self.settings.rates
        )

    def _checked(self, stage: Stage, genes: Any, *rows: int) -> Any:
        """What a stage returned, as a list of genes, or as so many `rows` of them."""
        slots, workers = self.day.qualified.shape
        if isinstance(stage, str):
            return list(genes)
        return _within(stage, genes, (*rows, slots), range(EMPTY, workers))


def a_tenth(size: int) -> int:
    return int(size / 10 + 0.5)


def _found(stage: Any, built_in: Mapping[str, Any]) -> Any:
    return built_in[stage] if isinstance(stage, str) else stage


def _choose(draws: Draws, count: int, rate: float, shares: list[float] | None) -> int:
    """One of `count` operators, or none."""
    if count == 0 or not chance(draws, rate):
        return UNUSED
    return by_shares(draws, [1] * count if shares is None else shares) if count > 1 else 0


def _within(function: Callable[..., Any], made: Any, shape: tuple[int, ...], allowed: range) -> Any:
    """What a user's function returned, as lists."""
    values = np.asarray(made)
    if values.shape != shape or not np.isin(values, allowed).all():
        raise InputError(
            f"the operator {quote(operator_name(function))} must return integers from {allowed[0]} "
            f"to {allowed[-1]}, of shape {shape}"
        )
    return values.astype(int).tolist()
