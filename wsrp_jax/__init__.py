"""Workforce scheduling and routing for home care. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError, InputWarning
from wsrp_jax.xla_flags import compile_loops_whole

if TYPE_CHECKING:
    from wsrp_jax.differential import Difference, first_difference
    from wsrp_jax.formats.day_files import from_frames
    from wsrp_jax.formats.documents import load_instance, load_plan, save
    from wsrp_jax.formats.public_benchmarks import convert_benchmark
    from wsrp_jax.model.generator import generate
    from wsrp_jax.model.instance import Instance
    from wsrp_jax.model.plan import Plan
    from wsrp_jax.model.scoring import Score, score
    from wsrp_jax.report.plan_page import write_page
    from wsrp_jax.report.study_page import write_report
    from wsrp_jax.result import Progress, Result
    from wsrp_jax.solver import solve
    from wsrp_jax.study.folder import StudyFolder
    from wsrp_jax.study.metrics import compare_configurations, rank_configurations
    from wsrp_jax.study.runner import sweep

__version__ = "0.1.0"

__all__ = [
    "Difference",
    "InputError",
    "InputWarning",
    "Instance",
    "Plan",
    "Progress",
    "Result",
    "Score",
    "StudyFolder",
    "compare_configurations",
    "convert_benchmark",
    "first_difference",
    "from_frames",
    "generate",
    "load_instance",
    "load_plan",
    "rank_configurations",
    "save",
    "score",
    "solve",
    "sweep",
    "write_page",
    "write_report",
]

# Loaded on first use, so that the command line starts without JAX, NumPy or pandas.
_HOMES = {
    "differential": ("Difference", "first_difference"),
    "formats.day_files": ("from_frames",),
    "formats.public_benchmarks": ("convert_benchmark",),
    "report.plan_page": ("write_page",),
    "formats.documents": ("load_instance", "load_plan", "save"),
    "model.generator": ("generate",),
    "model.instance": ("Instance",),
    "model.plan": ("Plan",),
    "result": ("Progress", "Result"),
    "model.scoring": ("Score", "score"),
    "report.study_page": ("write_report",),
    "solver": ("solve",),
    "study.folder": ("StudyFolder",),
    "study.metrics": ("compare_configurations", "rank_configurations"),
    "study.runner": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


compile_loops_whole()
