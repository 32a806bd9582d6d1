"""The genetic algorithms as jitted pure functions. See docs/tutorials/research.md."""

from wsrp_jax.ga.algorithm import GeneticAlgorithm
from wsrp_jax.ga.api import (
    CROSSOVERS,
    MUTATIONS,
    evaluate,
    objective,
    random_below,
    ranks,
    tcr,
    tournament,
    wsr,
)
from wsrp_jax.ga.batch import Runs, run_batch
from wsrp_jax.ga.lockstep.device import bytes_a_run
from wsrp_jax.ga.problem import Problem, make_problem
from wsrp_jax.ga.state import Info, Offspring, Rates, State
from wsrp_jax.model.terms import TERMS

__all__ = [
    "CROSSOVERS",
    "MUTATIONS",
    "TERMS",
    "GeneticAlgorithm",
    "Info",
    "Offspring",
    "Problem",
    "Rates",
    "Runs",
    "State",
    "bytes_a_run",
    "evaluate",
    "make_problem",
    "objective",
    "random_below",
    "ranks",
    "run_batch",
    "tcr",
    "tournament",
    "wsr",
]
