"""Ruin and recreate as jitted pure functions. docs/search.md explains it, and shows it in use."""

from wsrp_jax.lns.algorithm import State, init, run, step
from wsrp_jax.lns.building import make_problem
from wsrp_jax.lns.plans import to_plan
from wsrp_jax.lns.problem import Problem

__all__ = ["Problem", "State", "init", "make_problem", "run", "step", "to_plan"]
