"""One batch of a study's runs, to time without the rest of a sweep."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import numpy as np

import wsrp_jax as wsrp
from wsrp_jax import ga
from wsrp_jax.ga_common import stages
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import configurations_of
from wsrp_jax.study.running import batches, compiled


class Batch(NamedTuple):
    """What a study's programs are given."""

    config: compiled.StaticConfig
    lanes: compiled.RunBatch
    problem: ga.Problem

    def timed(
        self, generations: int, clock: Callable[[], float] = time.perf_counter
    ) -> tuple[ga.State, float]:
        """The states after so many generations, and the seconds that those took."""
        programs = compiled.compile_for(*self)
        states = self.advanced(programs, programs.start(self.lanes, self.problem), 0)
        began = clock()
        return self.advanced(programs, states, generations), clock() - began

    def advanced(self, programs: compiled.Programs, states: ga.State, generations: int) -> ga.State:
        most = compiled.generations_a_call(self.config, self.lanes)
        for done in range(0, max(generations, 1), most):
            count = np.int32(min(most, generations - done))
            states, _ = programs.advance(self.lanes, states, self.problem, count, None)
        return jax.block_until_ready(states)


def batch_of(day: wsrp.Instance, method: str, seeds: Iterable[int], mode: str) -> Batch:
    """The method as `solve` has it by default. Only lockstep pads the day, as a study would."""
    config = compiled.StaticConfig(method, ("ux",), ("rsm",), 100, mode)
    trials = [("ux", "rsm", *ga.Rates(), seed) for seed in seeds]
    if method == "memetic":
        own = tuple(pair for pair in stages.MEMETIC.items() if pair[0] in stages.KINDS)
        config = config._replace(crossovers=(), mutations=(), stages=own)
        [usual] = configurations_of(Grid(methods=[method]).to_dict())
        trials = [usual.trial(trial[-1]) for trial in trials]
    shape = batches.padded_shape(day, Grid(), mode) if mode == "vmap" else None
    lanes = jax.device_put(compiled.make_lanes(config, trials))
    return Batch(config, lanes, ga.make_problem(day, shape=shape))
