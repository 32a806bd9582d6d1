import time

import numpy as np
import pytest

from wsrp_jax.ga_common import chunking


class SteadyRun:
    """Takes a millisecond a generation on its own clock, after a minute of compiling."""

    def __init__(self):
        self.now, self.generation = 0.0, 0

    def advance(self, count):
        self.now += count / 1000 if count else 60
        self.generation += count
        return np.arange(self.generation - count, self.generation + 1.0)


@pytest.fixture
def run(monkeypatch):
    run = SteadyRun()
    monkeypatch.setattr(time, "perf_counter", lambda: run.now)
    return run


def test_the_time_limit_leaves_out_compiling_and_is_kept_to_a_generation(run):
    chunks = list(chunking.chunks(run.advance, 10**9, time_limit=2.5))
    assert chunks[-1].seconds[-1] == pytest.approx(2.5, abs=0.0011)
    assert max(len(chunk.generations) for chunk in chunks) <= 100


@pytest.mark.parametrize("last", [0, 1, 49, 50, 777, 5000])
def test_a_long_log_is_thinned_evenly_and_ends_with_the_last_generation(run, last):
    log = chunking.Log(most_rows=50)
    for chunk in chunking.chunks(run.advance, last, time_limit=None):
        log.add(chunk)
    generations, _, values = log.whole()
    assert generations.tolist() == values.tolist()
    assert (generations[0], generations[-1]) == (0, last)
    assert min(last, 25) < len(generations) <= 51
    assert len(set(np.diff(generations[:-1]))) <= 1
