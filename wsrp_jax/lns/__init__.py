"""Ruin and recreate as jitted pure functions. See docs/internals/search.md."""

from wsrp_jax.lns.algorithm import State, init, run, step
from wsrp_jax.lns.build.make_problem import make_problem, to_plan
from wsrp_jax.lns.build.shapes import common_shape
from wsrp_jax.lns.core.problem import Problem

__all__ = ["Problem", "State", "common_shape", "init", "make_problem", "run", "step", "to_plan"]
