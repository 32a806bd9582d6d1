"""The two genetic algorithms: section 4.1 of the paper.

Python's `sorted` and `min` keep the first of equals, so ties go to the lower index.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.ga_common.streams import Stream
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.reference.draws import Draws, chance, distinct, draws_for, subkey
from wsrp_jax.reference.objective import Genes, fitness, tick
from wsrp_jax.reference.operators import CROSSOVERS, MUTATIONS
from wsrp_jax.reference.repair import tcr, wsr

by_fitness = attrgetter("fitness")


class Individual(NamedTuple):
    genes: Genes
    fitness: int


Population = list[Individual]


class Run:
    """A run, from its first population on. `stages` holds what the last generation made."""

    device = "cpu"

    def __init__(self, instance: Instance, settings: GASettings, start: Ints | None = None) -> None:
        self.day = fixed_point_tables(instance)
        self.settings = settings
        self.generation = self.best_generation = 0
        self.stages: dict[str, Any] = {}

        random = self._random_chromosomes(settings.population)
        reduced = [tcr(self._draws(Stream.TCR, i), self.day, one) for i, one in enumerate(random)]
        self.stages["tcr"] = reduced
        self.population = self._repair_and_score(reduced)
        if start is not None:
            worst = sorted(range(settings.population), key=lambda i: self.population[i].fitness)[-1]
            self.population[worst] = Individual(start.tolist(), fitness(self.day, start.tolist()))
        self._best = min(self.population, key=by_fitness)

    def step(self) -> None:
        """One generation."""
        self.generation += 1
        self.stages = {}
        size = self.settings.population
        is_generational = self.settings.method == "genga"

        draws = (self._draws(Stream.SELECTION, i) for i in range(size // 2))
        parents = [tournament(each, self.population) for each in draws]
        self.stages["selection"] = parents
        children = self._mutate(self._cross(parents))
        immigrants = self._random_chromosomes(a_tenth(size) if is_generational else 0)
        offspring = self._repair_and_score(children + immigrants)
        if is_generational:
            self.population = generational_replacement(self.population, offspring)
        else:
            self.population = steady_state_replacement(self.population, parents, offspring)
        self.stages["replacement"] = [individual.genes for individual in self.population]

        leader = min(self.population, key=by_fitness)
        if leader.fitness < self._best.fitness:
            self._best, self.best_generation = leader, self.generation

    def advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, 2] the best and mean f(S) now, and after each of `count` generations."""
        log = [self._best_and_mean()]
        for _ in range(count):
            self.step()
            log.append(self._best_and_mean())
        return np.array(log) * tick(self.day)

    @property
    def best(self) -> NDArray[np.int32]:
        return np.array(self._best.genes, np.int32)

    def _best_and_mean(self) -> tuple[float, float]:
        total = sum(individual.fitness for individual in self.population)
        return float(self._best.fitness), float(total) / len(self.population)

    def _draws(self, stream: Stream, index: int) -> Draws:
        return draws_for(subkey(Draws(0, self.settings.seed), self.generation), stream, index)

    def _random_chromosomes(self, count: int) -> list[Genes]:
        slots, workers = self.day.qualified.shape
        each = [self._draws(Stream.RANDOM, i) for i in range(count)]
        random = [[draws.below(slot, workers) for slot in range(slots)] for draws in each]
        self.stages["random"] = random
        return random

    def _cross(self, parents: list[list[int]]) -> list[Genes]:
        chosen = self.settings.crossover
        crossover = chosen if callable(chosen) else CROSSOVERS[chosen]
        children: list[Genes] = []
        for i, pair in enumerate(parents):
            p1, p2 = (list(self.population[parent].genes) for parent in pair)
            if chance(self._draws(Stream.WHETHER_TO_CROSS, i), self.settings.crossover_rate):
                p1, p2 = crossover(self._draws(Stream.CROSSOVER, i), self.day, p1, p2)
            children += [list(p1), list(p2)]
        self.stages["crossover"] = children
        return children

    def _mutate(self, children: list[Genes]) -> list[Genes]:
        chosen = self.settings.mutation
        mutation = chosen if callable(chosen) else MUTATIONS[chosen]
        mutated = [list(child) for child in children]
        for i, child in enumerate(mutated):
            if chance(self._draws(Stream.WHETHER_TO_MUTATE, i), self.settings.mutation_rate):
                mutated[i] = list(mutation(self._draws(Stream.MUTATION, i), self.day, child))
        self.stages["mutation"] = mutated
        return mutated

    def _repair_and_score(self, chromosomes: list[Genes]) -> Population:
        numbered = enumerate(chromosomes)
        repaired = [wsr(self._draws(Stream.WSR, i), self.day, genes) for i, genes in numbered]
        scores = [fitness(self.day, genes) for genes in repaired]
        self.stages |= {"wsr": repaired, "score": scores}
        return list(map(Individual, repaired, scores))


def tournament(draws: Draws, population: Population) -> list[int]:
    """The places of two parents: the best of each of two groups of three."""
    six = distinct(draws, 6, len(population))
    return [min(sorted(three), key=lambda i: population[i].fitness) for three in (six[:3], six[3:])]


def a_tenth(size: int) -> int:
    return int(size / 10 + 0.5)


def generational_replacement(old: Population, offspring: Population) -> Population:
    """The offspring are the children, then a tenth of immigrants."""
    tenth = a_tenth(len(old))
    children, immigrants = offspring[:-tenth], offspring[-tenth:]
    elite = sorted(old, key=by_fitness)[:tenth]
    return elite + sorted(children, key=by_fitness)[: len(old) - 2 * tenth] + immigrants


def steady_state_replacement(
    old: Population, parents: list[list[int]], children: Population
) -> Population:
    claims: dict[int, Population] = {}
    for i, pair in enumerate(parents):
        places = sorted(sorted(pair), key=lambda place: old[place].fitness)
        family = [old[place] for place in places] + children[2 * i : 2 * i + 2]
        for place, claimant in zip(places, sorted(family, key=by_fitness)[:2], strict=True):
            claims.setdefault(place, []).append(claimant)
    return [min(claims.get(place, [old[place]]), key=by_fitness) for place in range(len(old))]
