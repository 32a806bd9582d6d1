"""Who makes which visit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wsrp_jax.errors import InputError, quote
from wsrp_jax.model.fields import Name
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.validation import Record, check_header, check_keys, refusal, validate, warn

FORMAT, VERSION = "wsrp-plan", 1
EMPTY = -1

# Written for people and other programs. Reading a plan recomputes them.
_REPORTED = (
    "objective",
    "terms",
    "feasible",
    "satisfaction",
    "violations",
    "lower_bound",
    "vacancies",
    "changes",
    "run",
)


class _PlanFields(Record):
    instance: Name | None = None
    assignments: dict[Name, tuple[Name | None, ...] | None]


@dataclass(frozen=True)
class Plan:
    """The team of each visit. A missing visit, a short list or a None is an empty slot."""

    instance: str  # the day's name
    assignments: Mapping[str, Sequence[str | None]]  # workers' ids by visit id

    @classmethod
    def from_dict(cls, data: object, instance: Instance, source: str = "") -> "Plan":
        """Validate data in the JSON format against its day. Messages begin with `source`."""
        raw = check_header(data, FORMAT, VERSION, source)
        known = ("format", "version", *_PlanFields.model_fields, *_REPORTED)
        fields = validate(_PlanFields, raw, source, check_keys([("", raw)], known, source))
        if fields.instance not in (None, instance.name):
            warn(source, f"was made for {quote(fields.instance)}, not {quote(instance.name)}")
        plan = cls(instance.name, {visit: team or () for visit, team in fields.assignments.items()})
        if faults := list(plan._misfits(instance)):
            raise refusal(source, faults)
        return plan

    def to_dict(self) -> dict[str, Any]:
        """The plan in the JSON format."""
        teams = {visit: list(team) for visit, team in self.assignments.items()}
        return {
            "format": FORMAT,
            "version": VERSION,
            "instance": self.instance,
            "assignments": teams,
        }

    @classmethod
    def from_genes(cls, instance: Instance, genes: ArrayLike) -> "Plan":
        """From a chromosome [T]: indices into `instance.workers`, or -1 for an empty slot."""
        genes = np.asarray(genes)
        slots, workers = len(instance.slots), len(instance.workers)
        is_shaped = genes.shape == (slots,) and np.issubdtype(genes.dtype, np.integer)
        if not is_shaped or genes.min() < EMPTY or genes.max() >= workers:
            raise InputError(f"genes must be {slots} integers from {EMPTY} to {workers - 1}")
        teams: dict[str, tuple[str | None, ...]] = {}
        for visit, gene in zip(instance.slots, genes.tolist(), strict=True):
            worker = None if gene == EMPTY else instance.workers[gene].id
            teams[visit.id] = (*teams.get(visit.id, ()), worker)
        return cls(instance.name, teams)

    def to_genes(self, instance: Instance) -> NDArray[np.int32]:
        """As a chromosome [T]: indices into `instance.workers`, or -1 for an empty slot."""
        if faults := list(self._misfits(instance)):
            raise InputError(*faults)
        teams = {visit: iter(team) for visit, team in self.assignments.items()}
        workers = (next(teams.get(visit.id, iter(())), None) for visit in instance.slots)
        index = instance.worker_index
        return np.array([EMPTY if name is None else index[name] for name in workers], np.int32)

    def _misfits(self, instance: Instance) -> Iterator[str]:
        needed = {visit.id: visit.workers_required for visit in instance.visits}
        for visit, team in self.assignments.items():
            if visit not in needed:
                yield f"assignments names visit {quote(visit)}, not in this day; correct it"
            elif len(team) > needed[visit]:
                yield (
                    f"assignments gives visit {quote(visit)} {len(team)} workers, "
                    f"but it takes {needed[visit]}; remove the extra ones"
                )
            else:
                for worker in team:
                    if worker is not None and worker not in instance.worker_index:
                        yield (
                            f"assignments gives visit {quote(visit)} to {quote(worker)}, who is "
                            "not in this day; correct it, or write null for an empty slot"
                        )


@dataclass(frozen=True)
class Change:
    """A visit's workers in an earlier plan and in a later one."""

    visit: str
    before: list[str]
    after: list[str]


def changes_between(earlier: Plan, later: Plan) -> tuple[Change, ...]:
    def team(plan: Plan, visit: str) -> list[str]:
        return sorted(worker for worker in plan.assignments.get(visit, ()) if worker is not None)

    visits = dict.fromkeys([*later.assignments, *earlier.assignments])
    both = (Change(visit, team(earlier, visit), team(later, visit)) for visit in visits)
    return tuple(change for change in both if change.before != change.after)
