"""One day's problem, validated as a whole."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field

from wsrp_jax.errors import quote
from wsrp_jax.model import day_checks
from wsrp_jax.model.fields import NO_ROUTE, Date, Name
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.records import LABELS, Location, Part, Rules, Travel, Visit, Weights, Worker
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import Record, check_header, refusal, validate

FORMAT, NEWEST_VERSION = "wsrp-instance", 2


class Instance(Record):
    """An immutable day, with the fields of the JSON format. `load_instance` reads one."""

    name: Name = "day"
    first_date: Date | None = None
    travel: Travel = Travel()
    rules: Rules = Rules()
    weights: Weights = Weights()
    locations: Annotated[tuple[Location, ...], Field(min_length=1)]
    workers: Annotated[tuple[Worker, ...], Field(min_length=1)]
    visits: Annotated[tuple[Visit, ...], Field(min_length=1)]

    @classmethod
    def from_dict(cls, data: object, source: str = "") -> "Instance":
        """Validate data in the JSON format. Messages begin with `source`."""
        fields = check_header(data, FORMAT, NEWEST_VERSION, source)
        if faults := list(day_checks.oversized_tables(fields)):
            raise refusal(source, faults)
        if fields["version"] == 1:
            fields = day_checks.without_namesakes(fields, source)
        misspelt = day_checks.misspelt_keys(fields, cls.model_fields, source)
        instance = validate(cls, fields, source, misspelt)
        if faults := list(day_checks.inconsistencies(instance)):
            raise refusal(source, faults)
        if faults := list(day_checks.unreachable_ends(instance.workers, instance.geography)):
            raise refusal(source, faults)
        day_checks.warn_of_empty_restrictions(fields["workers"], source)
        day_checks.warn_of_lookalikes(instance, source)
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The day in the JSON format, without the fields that have their default value."""
        # pydantic would compare the matrices with their default, None, element by element.
        unused = set(Travel.added) - set(self.travel.added_in_use())
        travel = self.travel.model_dump(mode="json", exclude_none=True, exclude=unused)
        rest = self.model_dump(mode="json", exclude_defaults=True, exclude={"name", "travel"})
        for visit in rest["visits"]:
            if "windows" in visit:
                del visit["start"]
        header = {"format": FORMAT, "version": self.version}
        return {**header, "name": self.name, "travel": travel, **rest}

    def with_weights(self, **weights: float) -> "Instance":
        """The same day with some weights replaced: `day.with_weights(hours=0)`."""
        if unknown := [name for name in weights if name not in ALL_TERMS]:
            raise refusal("weights", [f"{quote(unknown[0])} is no term; choose from {ALL_TERMS}"])
        merged = validate(Weights, dict(self.weights) | weights, "weights")
        return self.model_copy(update={"weights": merged})

    def at_starts(self, starts: Mapping[str, float]) -> "Instance":
        """The day as a plan has it, with these visits moved. It is for reading, not for saving."""
        visits = tuple(v.starting_at(starts[v.id]) if v.id in starts else v for v in self.visits)
        moved = self.model_copy(update={"visits": visits})
        unchanged = ("geography", "worker_index", "location_index", "wider_fields", "terms")
        vars(moved).update({name: getattr(self, name) for name in unchanged})
        return moved

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's copy would keep what was worked out from the fields that it replaces.
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[name]
        return copy

    def __setstate__(self, state: dict[Any, Any]) -> None:
        state["__dict__"].pop("geography", None)  # An earlier release's lacks what was added since.
        super().__setstate__(state)

    @cached_property
    def wider_fields(self) -> tuple[str, ...]:
        """What it uses beyond the paper's model. A day that uses anything is a wider day."""
        others = {
            "weights.waiting": self.weights.waiting,
            "weights.continuity": self.weights.continuity,
            NO_ROUTE: self.geography.lacks_routes,
        }
        binding = (name for name in self._added_in_use if name not in LABELS)
        return (*binding, *(name for name, is_used in others.items() if is_used))

    @cached_property
    def _added_in_use(self) -> tuple[str, ...]:
        parts: list[Part] = [*self.visits, *self.workers, *self.locations, self.rules, self.travel]
        return tuple(dict.fromkeys(name for part in parts for name in part.added_in_use()))

    @property
    def version(self) -> int:
        """The earliest version of the format that can hold it."""
        added = self.wider_fields, self._added_in_use, self.weights.added_in_use(), self.first_date
        return 2 if any(added) or not self.geography.has_distances else 1

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """The paper's seven, and the other terms that a plan for this day could incur."""
        used = set(self.wider_fields) - {"priority"}
        names_customers = bool(used) and "customer" in self._added_in_use
        can_incur = {
            **dict.fromkeys(("lateness", "worst_lateness"), any(v.can_move for v in self.visits)),
            **dict.fromkeys(("overtime", "worst_idle"), "shift" in used),
            **dict.fromkeys(("waiting", "broken_rules"), bool(used)),
            "skipped": "skip_cost" in used,
            "missed_breaks": "break_minutes" in used,
            "continuity": "weights.continuity" in used or names_customers,
        }
        return tuple(term for term in ALL_TERMS if can_incur.get(term, True))

    @property
    def term_weights(self) -> dict[str, float]:
        """The weight of each of `terms`."""
        return {term: getattr(self.weights, term) for term in self.terms}

    @cached_property
    def slots(self) -> tuple[Visit, ...]:
        """The visit of each slot: by start, ties in file order, once for each worker needed."""
        in_order = sorted(self.visits, key=lambda visit: visit.start)
        return tuple(visit for visit in in_order for _ in range(visit.workers_required))

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.locations, self.travel)

    @cached_property
    def worker_index(self) -> dict[str, int]:
        return {worker.id: index for index, worker in enumerate(self.workers)}

    @cached_property
    def location_index(self) -> dict[str, int]:
        return {location.id: index for index, location in enumerate(self.locations)}

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.visits)} visits, {len(self.workers)} workers>"

    __str__ = __repr__
