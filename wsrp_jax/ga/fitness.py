"""f(S) as an exact 64-bit count of ticks in two uint32 words, and ordering individuals by it.

Float32 would lose pennies beside penalties and round differently on each device, and int64 needs
a global JAX setting that is the user's to make.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import Problem, with_the_seven_terms
from wsrp_jax.ga_common import fixed_point
from wsrp_jax.ga_common.fixed_point import GIVEN_OBJECTIVE, NOT_A_NUMBER
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.kernels.sharding import mulhi
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.model.terms import TERMS

_EXPONENT_BITS = 0x7F800000
_SIGN_BIT = 0x80000000

# Up to here, all kernels rank by counting defeats, which a compiler fuses as it cannot a sort.
MOST_TO_COUNT = 1024


def tick(problem: Problem) -> Array:
    """The f(S) that one tick stands for: a power of two."""
    largest = jnp.max(problem.weights * problem.ceilings, axis=-1)
    return power_of_two_below(jnp.float32(largest)) * 2.0**-fixed_point.TICK_BITS


def power_of_two_below(value: Array) -> Array:
    """The largest that is not above a float32, and is not 0."""
    scale = jnp.maximum(value, fixed_point.SMALLEST_SCALE)
    return (scale.view(jnp.uint32) & _EXPONENT_BITS).view(jnp.float32)


def weigh(problem: Problem, terms: Array) -> Array:
    """terms: [..., 7] in fixed point -> their fitness [..., 2]."""
    # Scaling by a power of two is exact, and so is splitting the result into words.
    ticks = jnp.float32(problem.weights[: len(TERMS)]) * problem.units / tick(problem)
    whole_high, whole_low = _in_words(ticks)
    rest, negligible = ticks % 1, 0 if problem.own_terms else fixed_point.MOST_ROUNDED_AWAY
    fraction = jnp.where(rest > negligible * ticks, rest * 2.0**32, 0).astype(jnp.uint32)

    counts = terms.astype(jnp.uint32)
    low = jnp.sum(mulhi(counts, jnp.broadcast_to(fraction, counts.shape)), -1, jnp.uint32)
    high = jnp.zeros_like(low)
    for index, term in enumerate(jnp.unstack(counts, axis=-1)):
        factor = jnp.broadcast_to(whole_low[index], term.shape)
        low, before = low + term * factor, low
        high += term * whole_high[index] + mulhi(term, factor) + (low < before)
    return jnp.stack([high, low], axis=-1)


def count_own_terms(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> a user's terms, in float32."""
    plain = with_the_seven_terms(problem)
    return jnp.array([jnp.float32(term(plain, genes)) for term in problem.own_terms], jnp.float32)


own_terms_of = jax.jit(usual_promotion(count_own_terms))


def fitness_of(problem: Problem, genes: Array, terms: Array) -> Array:
    """genes: [N, T], with their terms [N, 7] -> [N, 2], with a user's own terms too."""
    fitness = weigh(problem, terms)
    if not problem.own_terms:
        return fitness
    values = jax.vmap(count_own_terms, (None, 0))(problem, genes)
    ticks = values * jnp.float32(problem.weights[len(TERMS) :]) / tick(problem)
    for each in ticks.T:
        fitness = plus(fitness, jnp.stack(_in_words(each), axis=-1))
    are_valid = jnp.all((values >= 0) & (values < fixed_point.OWN_TERM_CEILING), axis=1)
    return nan_unless(are_valid, fitness)


def plus(a: Array, b: Array) -> Array:
    """a, b: fitness [..., 2]."""
    low = a[..., 1] + b[..., 1]
    return jnp.stack([a[..., 0] + b[..., 0] + (low < a[..., 1]), low], axis=-1)


def nan_unless(is_valid: Array, fitness: Array) -> Array:
    """is_valid: [...], fitness: [..., 2]. The others rank last, and their objective is NaN."""
    return jnp.where(is_valid[..., None], fitness, jnp.uint32(NOT_A_NUMBER))


def as_fitness(given: Array) -> Array:
    """given: [...] floats of a caller's own -> [..., 2] in the same order, behind every f(S)."""
    bits = jnp.where(given == 0, 0, jnp.float32(given)).view(jnp.uint32)  # so that -0 ties with 0
    in_order = jnp.where(given < 0, ~bits, bits | jnp.uint32(_SIGN_BIT))
    words = jnp.stack([jnp.full_like(bits, GIVEN_OBJECTIVE), in_order], axis=-1)
    return nan_unless(~jnp.isnan(given), words)


def is_given(fitness: Array) -> Array:
    """fitness: [..., 2] -> [...] whether it comes from `as_fitness`."""
    return fitness[..., 0] == jnp.uint32(GIVEN_OBJECTIVE)


def is_f_of_s(fitness: Array) -> Array:
    """fitness: [..., 2] -> [...]."""
    return fitness[..., 0] < jnp.uint32(GIVEN_OBJECTIVE)


def in_ticks(fitness: Array) -> Array:
    """fitness: [..., 2] -> [...] float32."""
    high, low = jnp.unstack(fitness.astype(jnp.float32), axis=-1)
    return high * 2.0**32 + low


def objective_of(problem: Problem, fitness: Array) -> Array:
    """fitness: [..., 2] -> [...]. Any leading axes of the problem are its leading axes too."""
    weighted = problem.weights * problem.ceilings
    scale = jnp.where(jnp.all((weighted >= 0) & (weighted < jnp.inf), -1), tick(problem), jnp.nan)
    scale = jnp.expand_dims(scale, tuple(range(scale.ndim, fitness.ndim - 1)))
    low = fitness[..., 1]
    given = jnp.where(low >= jnp.uint32(_SIGN_BIT), low ^ jnp.uint32(_SIGN_BIT), ~low)
    otherwise = jnp.where(is_given(fitness), given.view(jnp.float32), jnp.nan)
    return jnp.where(is_f_of_s(fitness), in_ticks(fitness) * scale, otherwise)


def is_better(a: Array, b: Array) -> Array:
    """a, b: fitness [..., 2] -> [...]."""
    return (a[..., 0] < b[..., 0]) | ((a[..., 0] == b[..., 0]) & (a[..., 1] < b[..., 1]))


def _in_words(ticks: Array) -> tuple[Array, Array]:
    """ticks: [...] float32 -> the high and the low word of their whole part."""
    high = jnp.floor(ticks * 2.0**-32)
    return high.astype(jnp.uint32), (jnp.floor(ticks) - high * 2.0**32).astype(jnp.uint32)


def beats(rival: tuple[Array, ...], own: tuple[Array, ...]) -> Array:
    """Each is the high word, the low word and the index of individuals."""
    low_wins = (rival[1] < own[1]) | ((rival[1] == own[1]) & (rival[2] < own[2]))
    return (rival[0] < own[0]) | ((rival[0] == own[0]) & low_wins)


def ranks_by_counting(fitness: Array) -> Array:
    """fitness: [N, 2] -> [N] each one's place: how many beat it."""
    everyone = fitness[:, 0], fitness[:, 1], positions(fitness)

    def defeats(own: tuple[Array, ...]) -> Array:
        # Counting the bits of a 0 or a 1 changes nothing, but it keeps XLA from giving this sum
        # to Triton, whose kernel takes a minute to compile and runs twenty times slower.
        return jnp.sum(lax.population_count(jnp.int32(beats(everyone, own))), dtype=jnp.int32)

    return jax.vmap(defeats)(everyone)


def ranks_by_sorting(fitness: Array) -> Array:
    """fitness: [N, 2] -> [N] the same places, for a large N."""
    index = positions(fitness)
    order = lax.sort((fitness[:, 0], fitness[:, 1], index), num_keys=3)[2]
    return index.at[order].set(index, unique_indices=True)


@jax.jit
def best_of(fitness: Array) -> Array:
    """fitness: [N, 2] -> the index of the best."""
    first: Array = lax.reduce(
        (fitness[:, 0], fitness[:, 1], positions(fitness)),
        (jnp.uint32(2**32 - 1), jnp.uint32(2**32 - 1), jnp.int32(len(fitness))),
        _earlier,
        dimensions=(0,),
    )[2]
    return first


def _earlier(a: tuple[Array, ...], b: tuple[Array, ...]) -> tuple[Array, ...]:
    a_leads = beats(a, b)
    return tuple(jnp.where(a_leads, x, y) for x, y in zip(a, b, strict=True))
