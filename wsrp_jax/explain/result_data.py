"""What a search found, as plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.scoring import Score
from wsrp_jax.explain.headline import make_headline
from wsrp_jax.explain.rota import Rota, make_rota
from wsrp_jax.explain.unassigned import Vacancy
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan
from wsrp_jax.model.records import LABELS, Described

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultData:
    """The fields of a `Result`: all that a file or a page needs of one."""

    instance: Instance
    plan: Plan = field(repr=False)
    score: Score
    lower_bound: float | None  # from auto on the paper's days, unless it was planning again
    vacancies: tuple[Vacancy, ...] = field(default=(), repr=False)  # why slots are empty
    changes: tuple[Change, ...] | None = field(default=None, repr=False)  # from `from_plan`
    run: Mapping[str, Any] = field(repr=False)
    history: "pd.DataFrame" = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The scored plan in the JSON format."""
        rota = make_rota(self.instance, self.plan, self.score)
        scored = scored_plan(self.plan, rota, self.run) | {"lower_bound": self.lower_bound}
        scored["vacancies"] = [asdict(vacancy) for vacancy in self.vacancies]
        if self.changes is not None:
            scored["changes"] = [change.to_dict() for change in self.changes]
        return scored | {"run": dict(self.run)}


def scored_plan(plan: Plan, rota: Rota, run: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A plan in the JSON format, with its figures and the day's text for people."""
    scored = plan.to_dict() | rota.score.to_dict()
    money = {
        part: it for part, it in rota.money._asdict().items() if it or part != "guaranteed_pay"
    }
    scored |= {"headline": str(make_headline(rota, run)), "money": money}
    details = {
        table: described
        for table in ("visits", "workers", "locations")
        if (described := _described(getattr(rota.instance, table)))
    }
    occurrences = {
        name: occurrence.model_dump(mode="json") for name, occurrence in plan.occurrences.items()
    }
    return scored | {
        key: it for key, it in (("details", details), ("occurrences", occurrences)) if it
    }


def _described(parts: Iterable[Described]) -> dict[str, dict[str, str]]:
    texts = {part.id: part.model_dump(include=set(LABELS), exclude_none=True) for part in parts}
    return {name: text for name, text in texts.items() if text}


def instance_and_plan(plan: ResultData | Plan, instance: Instance | None) -> tuple[Instance, Plan]:
    """A result has its own day. A bare plan must be given one."""
    if isinstance(plan, ResultData):
        return plan.instance, plan.plan
    if instance is None:
        raise InputError("a plan is shown with its day's times and places; give instance too")
    return instance, plan
