"""Where public classes and functions used to be, so that the pickles of every release load.

A pickle names a class by its module. A former module is served on demand, with no file of its own.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former module, and the one that has its names now.
_MODULES = {
    "differential": "solving.differential",
    "result": "solving.result",
    "formats.day_files": "formats.instance_files",
    "formats.public": "formats.benchmarks",
    "formats.public.fixing": "formats.benchmarks.fixed_times",
    "ga.crossover": "ga.operators.crossover",
    "ga.individual": "ga.api",
    "ga.mutation": "ga.operators.mutation",
    "ga.permutation_crossover": "ga.operators.permutation_crossover",
    "lns.building": "lns.build.make_problem",
    "lns.costs": "lns.core.objective",
    "lns.plans": "lns.decode",
    "lns.problem": "lns.core.problem",
    "lns.routes": "lns.core.solution",
    "model.generator": "synthetic.generator",
    "model.scoring": "evaluation.scoring",
    "model.vacancies": "explain.unassigned",
    "model.violations": "evaluation.violations",
    "study.folder": "study.storage.folder",
    "study.metrics": "study.analysis.metrics",
    "study.progress": "study.running.progress",
    "study.runner": "study.running.runner",
}
# Those that have another name now, or have left their module's other names.
_NAMES = {
    "ga.fitness.objective": "ga.api.objective",
    "lns.algorithm.Found": "lns.algorithm.Solution",
    "lns.costs.Bill": "lns.core.objective.Cost",
    "lns.problem.Bundles": "lns.core.problem.Requests",
    "lns.problem.Layout": "lns.core.problem.LinkedRoutes",
    "lns.problem.Features": "compat.Values",
    "lns.problem.Prices": "compat.Values",
    "model.records.Weights": "model.terms.Weights",
    "lns.problem.Ties": "lns.core.problem.TimeLags",
}


_FIELDS_OF_A_PROBLEM = {
    "bundles": "requests",
    "hardship": "difficulty",
    "largest_bundle": "largest_request",
    "heat": "initial_temperature",
    "ties": "lags",
}
_PRICES = (
    *("hours", "availability", "missed_breaks", "worst_lateness"),
    *("waiting", "worst_idle", "continuity", "imbalance"),
)


class Values(list[Any]):
    """Those of a named tuple whose fields have changed."""

    def __new__(cls, *values: Any) -> Any:
        return list(values)


def upgraded_problem(fields: dict[str, Any], features: Callable[..., Any]) -> dict[str, Any]:
    """Those of a pickled `lns.Problem`, as they are now. features: its class of flags."""
    fields = {_FIELDS_OF_A_PROBLEM.get(name, name): value for name, value in fields.items()}
    if "prices" in fields:
        *weights, fields["push_rate"] = fields.pop("prices")
        fields["weights"], flags = dict(zip(_PRICES, weights, strict=True)), fields["features"]
        is_on = {"imbalance": flags.pop(), "waiting": flags.pop(3), "continuity": True}
        fields["features"] = features(*flags, frozenset(filter(is_on.get, is_on)))
    if "worst_outside" not in fields:
        fields["worst_outside"] = 0 * fields["site"][:2]
    if (nodes := fields["nodes"]).target is None:
        fields["nodes"] = nodes._replace(target=nodes.previous_start, target_rate=nodes.move_rate)
    return fields


def former_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds what has moved out of it."""
    former = module.removeprefix("wsrp_jax.")

    def find(name: str) -> Any:
        now = _NAMES.get(f"{former}.{name}")
        if name.startswith("__") or not (now or former in _MODULES):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name = (now or f"{_MODULES[former]}.{name}").rpartition(".")
        return getattr(import_module(f"wsrp_jax.{home}"), name)

    return find


class _FormerModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        is_former = name.startswith("wsrp_jax.") and name.partition(".")[2] in _MODULES
        return ModuleSpec(name, self, is_package=True) if is_former else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = former_names(module.__name__)


def serve_former_modules() -> None:
    sys.meta_path.append(_FormerModules())
