"""Algorithms that have every built-in stage between them."""

from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, MUTATION_NAMES

EVERY_STAGE = [
    {
        "initial": "greedy",
        "first_repairs": (),
        "repairs": ("tcr", "insertion"),
        "selection": "rank",
        "crossover": CROSSOVER_NAMES,
        "mutation": MUTATION_NAMES,
        "survival": "nsga2",
        "adapt": "pursuit",
    },
    {"method": "ssga", "selection": "tournament-5", "survival": "parent"},
    {"crossover": (), "repairs": ("wsr", "tcr", "wsr"), "survival": "best", "adapt": "diversity"},
    {"method": "memetic"},
]
