"""Workforce scheduling and routing for home care. docs/api.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wsrp_jax.compat import serve_former_modules
from wsrp_jax.errors import InputError, InputWarning
from wsrp_jax.runtime.forking import watch_for_forks
from wsrp_jax.runtime.xla_flags import compile_loops_whole
from wsrp_jax.version import __version__ as __version__

if TYPE_CHECKING:
    from wsrp_jax.evaluation.scoring import Score, score
    from wsrp_jax.formats.benchmarks.fixed_times import convert_benchmark
    from wsrp_jax.formats.documents import load_instance, load_plan, save
    from wsrp_jax.formats.instance_files import from_frames
    from wsrp_jax.model.instance import Instance
    from wsrp_jax.model.plan import Plan
    from wsrp_jax.report.plan_page import write_page
    from wsrp_jax.report.sheets import write_sheets
    from wsrp_jax.solving.differential import Difference, first_difference
    from wsrp_jax.solving.result import Progress, Result
    from wsrp_jax.solving.solver import solve
    from wsrp_jax.study.analysis.metrics import compare_configurations, rank_configurations
    from wsrp_jax.study.report.page import write_report
    from wsrp_jax.study.running.runner import sweep
    from wsrp_jax.study.storage.folder import StudyFolder
    from wsrp_jax.synthetic.generator import generate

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
    "write_sheets",
]

# Loaded on first use, so that the command line starts without JAX, NumPy or pandas.
_HOMES = {
    "evaluation.scoring": ("Score", "score"),
    "formats.benchmarks.fixed_times": ("convert_benchmark",),
    "formats.documents": ("load_instance", "load_plan", "save"),
    "formats.instance_files": ("from_frames",),
    "model.instance": ("Instance",),
    "model.plan": ("Plan",),
    "report.plan_page": ("write_page",),
    "report.sheets": ("write_sheets",),
    "solving.differential": ("Difference", "first_difference"),
    "solving.result": ("Progress", "Result"),
    "solving.solver": ("solve",),
    "study.analysis.metrics": ("compare_configurations", "rank_configurations"),
    "study.report.page": ("write_report",),
    "study.running.runner": ("sweep",),
    "study.storage.folder": ("StudyFolder",),
    "synthetic.generator": ("generate",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


compile_loops_whole()
watch_for_forks()
serve_former_modules()
