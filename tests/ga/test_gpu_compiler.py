"""What XLA's GPU compiler makes of the lockstep form. `make test-gpu-compiler` installs it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from tests.support.gpu_compiler import compile_for_gpu, has_compiler, launches_in_loops
from tests.support.lowering import shaped_like, study_batch
from tests.support.stages import EVERY_STAGE
from wsrp_jax import ga
from wsrp_jax.ga import lockstep
from wsrp_jax.ga.lanes import advance_lanes, start_lanes
from wsrp_jax.ga.lockstep.device import compiler_options

pytestmark = pytest.mark.skipif(not has_compiler(), reason="needs the gpu-compiler extra")

OURS = compiler_options("gpu", [])
ONE_PAIR = ("ux",), ("rsm",)


def advancing(config, *given):
    arguments = *given, np.int32(1)
    return compile_for_gpu(advance_lanes, config, arguments=arguments, options=OURS)


def planned_bytes(program):
    """(temporary, those and the results)"""
    plan = program.memory_analysis()
    return plan.temp_size_in_bytes, plan.temp_size_in_bytes + plan.output_size_in_bytes


@pytest.mark.parametrize(("slots", "workers", "runs"), [(1664, 1023, 5), (64, 1279, 72)])
def test_bytes_a_run_bounds_the_compilers_plan_within_three_times(slots, workers, runs):
    config, *given = study_batch("genga", shaped_like(slots, workers), runs, choices=ONE_PAIR)
    temporary, whole = planned_bytes(advancing(config, *given))
    assert whole <= runs * ga.bytes_a_run(given[-1]) <= 3 * temporary


def test_a_batch_of_many_waves_takes_under_a_third_of_that():
    config, *given = study_batch("genga", shaped_like(1664, 1023), 2304, choices=ONE_PAIR)
    assert planned_bytes(advancing(config, *given))[1] <= 2304 * ga.bytes_a_run(given[-1]) / 3


def test_it_bounds_the_first_population_and_every_operator_too():
    config, lanes, states, problem = study_batch("genga", shaped_like(576, 255), runs=16)
    given = lanes.key_words, lanes.seed, problem, None
    start = compile_for_gpu(start_lanes, config.at_first, arguments=given, options=OURS)
    for program in (start, advancing(config, lanes, states, problem)):
        assert planned_bytes(program)[1] <= 16 * ga.bytes_a_run(problem)
        assert all(condition for condition, _ in launches_in_loops(program))


@pytest.mark.parametrize(("runs", "budget"), [(72, 86), (2304, 90)])
def test_the_launches_of_a_generation_do_not_grow_by_a_fifth(runs, budget):
    """With one trip of each loop. Lower a budget when a change allows it."""
    program = advancing(*study_batch("genga", shaped_like(96, 63), runs, choices=ONE_PAIR))
    assert budget / 2 < np.sum(launches_in_loops(program)) < 1.2 * budget


@pytest.mark.parametrize("stages", EVERY_STAGE)
def test_no_built_in_stage_has_a_loop_that_a_cuda_graph_would_get_wrong(stages):
    algorithm = ga.GeneticAlgorithm(population=10, batching="vmap", **stages)

    def run(key, problem):
        return algorithm.step(key, algorithm.init(key, problem), problem)

    arguments = jax.random.PRNGKey(0), shaped_like(40, 9)
    loops = launches_in_loops(compile_for_gpu(jax.jit(run), arguments=arguments, options=OURS))
    assert loops
    assert all(condition for condition, _ in loops)


def test_such_a_loop_would_be_noticed():
    def once_if(values, flag):
        def trip(carry):
            return carry[0] + 1, carry[0].sum() < 0

        return jax.lax.while_loop(lambda carry: carry[1], trip, (values, flag))

    program = compile_for_gpu(jax.jit(once_if), arguments=(jnp.zeros(9), jnp.bool(True)))
    assert [condition for condition, _ in launches_in_loops(program)] == [0]


def test_a_users_own_batch_is_not_ranked_by_triton():
    fitness = jax.ShapeDtypeStruct((2304, 100, 2), np.uint32)
    program = compile_for_gpu(jax.jit(jax.vmap(lockstep.KERNELS.ranks)), arguments=(fitness,))
    assert "__triton" not in program.as_text()
