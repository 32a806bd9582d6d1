"""Programs to lower or compile, and questions about them."""

import re
from itertools import cycle, islice, product

import jax

from tests.support.days import random_day
from wsrp_jax import ga
from wsrp_jax.ga.batch import Run, make_lanes, program_for
from wsrp_jax.ga.lanes import start_lanes
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, MUTATION_NAMES


def each_operator_once():
    """(crossover, mutation) pairs, in which each built-in operator turns up."""
    count = max(len(CROSSOVER_NAMES), len(MUTATION_NAMES))
    return list(islice(zip(cycle(CROSSOVER_NAMES), cycle(MUTATION_NAMES), strict=False), count))


def calls_the_host(stablehlo):
    """By its operations: the text also holds the names of the Python functions that traced it."""
    host_operation = r"custom_call @\w*callback|stablehlo\.(send|recv|infeed|outfeed)"
    return re.search(host_operation, stablehlo) is not None


def shaped_like(slots, workers):
    """A problem's shapes without its memory."""
    sizes = {97: slots, 99: workers + 1, 4: -(-slots // 32)}
    small = ga.make_problem(random_day(3), shape=(97, 98))

    def resized(leaf):
        kept = leaf.shape[2:]
        return jax.ShapeDtypeStruct((*(sizes.get(n, n) for n in leaf.shape[:2]), *kept), leaf.dtype)

    return jax.tree.map(resized, small)


def study_batch(method, problem, runs, choices=(CROSSOVER_NAMES, MUTATION_NAMES), **fields):
    """`advance_lanes`'s algorithm, lanes, states (their shapes) and problem. No seed is shared."""
    every = [
        Algorithm(method, *pair, **{"batching": "vmap"} | fields) for pair in product(*choices)
    ]
    each = [Run(own, ga.Rates(), seed) for seed, own in enumerate(islice(cycle(every), runs))]
    [lanes] = make_lanes([each], runs, every)
    algorithm = program_for(every[0], lanes)
    states = start_lanes.eval_shape(algorithm.at_first, lanes.key_words, lanes.seed, problem, None)
    return algorithm, lanes, states, problem
