"""A budget's clock, parts and threads, on a clock that the test moves."""

import time
from types import SimpleNamespace

import pytest

from wsrp_jax.runtime.budget import Budget, ChunkSize, SearchOverError, in_chunks


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(time, "perf_counter", lambda: clock.now)
    return clock


def test_the_clock_stands_still_until_every_pause_has_ended(clock):
    whole = Budget(10)
    part = whole.part(0.5)
    clock.now += 1
    with part.paused():
        with whole.paused():
            clock.now += 100
        clock.now += 100
        assert (whole.is_paused, whole.is_over) == (True, False)
    clock.now += 2
    assert (whole.seconds_left, part.seconds_left, whole.is_paused) == (7, 2, False)
    clock.now += 2
    assert (whole.is_over, part.is_over) == (False, True)


def test_a_part_ends_with_the_whole_but_not_the_other_way():
    whole = Budget()
    first, second = whole.part(), whole.part()
    first.end("proof")
    first.end("request")
    assert (first.ended_by, second.is_over, whole.is_over) == ("proof", False, False)
    whole.end()
    with pytest.raises(SearchOverError):
        second.check()


def test_a_thread_that_fails_ends_the_whole_search_with_its_error():
    whole = Budget()
    whole.part().start(lambda: 1 / 0).join()
    assert whole.is_over
    with pytest.raises(ZeroDivisionError):
        whole.finish(0)


def test_chunks_grow_to_their_size_and_end_at_each_stop(clock):
    def advance(count):
        clock.now += count / 1024

    made = in_chunks(advance, 500, Budget(), ChunkSize(seconds=1 / 8), stops=[0, 4, 300])
    assert [done for done, _ in made] == [1, 4, 28, 156, 284, 300, 428, 500]
