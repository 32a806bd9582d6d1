"""GenGA with UX, RSM and WSR in DEAP, as fast as we could make it in plain Python.

It solves the problem that genga.c does. Tables are lists, which Python indexes faster than arrays;
a clash test is one AND of integers; nothing is deep-copied; and a child that equals its parent
keeps that parent's fitness.
"""

import random
import time
from collections import defaultdict

import numpy as np
from deap import base, creator, tools

import wsrp_jax as wsrp
from experiments.rivals.genga_in_c import weighted_arrays
from experiments.timing.measuring import Timing

SIZE, TENTH, MUTATION_RATE, PENALTY = 100, 10, 0.3, 20_000

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)


class Day:
    def __init__(self, day: wsrp.Instance) -> None:
        arrays = weighted_arrays(day)
        self.cost, self.first, self.last, self.leg, self.qualified, self.minutes, self.most = (
            arrays[name].tolist()
            for name in ("cost", "first", "last", "leg", "qualified", "minutes", "most")
        )
        self.options = [np.flatnonzero(row).tolist() for row in arrays["qualified"]]
        self.bits = [1 << slot for slot in range(len(self.minutes))]
        self.clashes = [sum(self.bits[i] for i in np.flatnonzero(row)) for row in arrays["clash"]]
        self.earlier = [row & (bit - 1) for row, bit in zip(self.clashes, self.bits, strict=True)]

    def repair_and_score(self, genes: list[int]) -> float:
        """WSR in place, and f(S), in one pass."""
        minutes, bits, most, leg = self.minutes, self.bits, self.most, self.leg
        held, used = defaultdict(int), defaultdict(int)
        for worker, bit, length in zip(genes, bits, minutes, strict=True):
            held[worker] |= bit
            used[worker] += length

        total, latest = 0.0, {}
        rows = zip(genes, self.earlier, self.qualified, self.cost, strict=True)
        for slot, (worker, earlier, qualified, cost) in enumerate(rows):
            if held[worker] & earlier or used[worker] > most[worker] or not qualified[worker]:
                worker = genes[slot] = self._reassign(slot, worker, held, used)
                if held[worker] & earlier:
                    total += PENALTY
            way = leg[latest[worker]][slot] if worker in latest else self.first[slot][worker]
            total += cost[worker] + way
            latest[worker] = slot

        for worker, slot in latest.items():
            total += self.last[slot][worker]
            if used[worker] > most[worker]:
                total += PENALTY * ((used[worker] - most[worker] + 59) // 60)
        return total

    def _reassign(self, slot: int, worker: int, held: dict, used: dict) -> int:
        options, length, clashes = self.options[slot], self.minutes[slot], self.clashes[slot]
        offset = int(random.random() * len(options))
        for position in range(offset - len(options), offset):
            other = options[position]
            if held[other] & clashes or used[other] + length > self.most[other] or other == worker:
                continue
            held[worker] ^= self.bits[slot]
            held[other] ^= self.bits[slot]
            used[worker] -= length
            used[other] += length
            return other
        return worker


def immigrant(day: Day) -> list[int]:
    individual = creator.Individual(random.choices(range(len(day.most)), k=len(day.minutes)))
    individual.fitness.values = (day.repair_and_score(individual),)
    return individual


def generation(day: Day, population: list) -> list:
    parents = tools.selTournament(population, SIZE, tournsize=3)
    children = [creator.Individual(parent) for parent in parents]
    for first, second in zip(children[::2], children[1::2], strict=True):
        if first != second:
            tools.cxUniform(first, second, indpb=0.5)
    for child, parent in zip(children, parents, strict=True):
        if random.random() < MUTATION_RATE:
            i, j = random.randrange(len(child)), random.randrange(len(child))
            child[i], child[j] = child[j], child[i]
        is_copy = child == parent
        child.fitness.values = parent.fitness.values if is_copy else (day.repair_and_score(child),)
    survivors = tools.selBest(population, TENTH) + tools.selBest(children, SIZE - 2 * TENTH)
    return survivors + [immigrant(day) for _ in range(TENTH)]


def time_deap(instance: wsrp.Instance, generations: int, seed: int) -> Timing:
    random.seed(seed)
    day = Day(instance)
    population = [immigrant(day) for _ in range(SIZE)]
    began = time.process_time()
    for _ in range(generations):
        population = generation(day, population)
    seconds = time.process_time() - began
    return Timing(seconds / generations, tools.selBest(population, 1)[0].fitness.values[0])
