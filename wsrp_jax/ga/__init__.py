"""The paper's genetic algorithms as jitted pure functions. See docs/guides/python.md."""

from wsrp_jax.ga.algorithm import GeneticAlgorithm
from wsrp_jax.ga.api import evaluate, tcr, tournament, wsr
from wsrp_jax.ga.fitness import objective
from wsrp_jax.ga.lockstep.memory import bytes_a_run
from wsrp_jax.ga.operators.built_in import CROSSOVERS, MUTATIONS
from wsrp_jax.ga.problem import Problem, make_problem
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.kernels.draws import below as random_below
from wsrp_jax.model.terms import TERMS

__all__ = [
    "CROSSOVERS",
    "MUTATIONS",
    "TERMS",
    "GeneticAlgorithm",
    "Problem",
    "Rates",
    "State",
    "bytes_a_run",
    "evaluate",
    "make_problem",
    "objective",
    "random_below",
    "tcr",
    "tournament",
    "wsr",
]
