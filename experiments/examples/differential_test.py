"""Check two rewrites of the one-point crossover against the NumPy reference. One has a bug."""

from pathlib import Path

import jax.numpy as jnp

import wsrp_jax as wsrp
from wsrp_jax import ga

day = wsrp.load_instance(Path(__file__).parents[2] / "instances" / "synthetic-a1.json")


def cut_at(cut, first, second):
    is_head = jnp.arange(len(first)) < cut
    return jnp.where(is_head, first, second), jnp.where(is_head, second, first)


def right(key, problem, first, second):
    return cut_at(1 + ga.random_below(key, 0, problem.slot_count - 1), first, second)


def off_by_one(key, problem, first, second):
    return cut_at(ga.random_below(key, 0, problem.slot_count), first, second)


for rewrite in (right, off_by_one):
    difference = wsrp.first_difference(day, crossover=rewrite, reference_crossover="1px")
    print(f"{rewrite.__name__}: {difference or 'the same runs'}")
