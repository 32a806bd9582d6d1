"""What holds for all of a customer's visits."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated

from pydantic import Field

from wsrp_jax.model import fields as f
from wsrp_jax.model.fields import VersionedRecord
from wsrp_jax.model.records import V3, Location, Visit, Worker
from wsrp_jax.model.validation import is_a_form_of


class Customer(VersionedRecord):
    id: Annotated[f.Name, V3("As a visit's customer or location names them", "Alder")]
    name: Annotated[f.Text | None, V3("A visit may go by this too", "Ann Alder")] = None
    phone: Annotated[f.Text | None, V3("Shown in the list to ring", "01632 960000")] = None
    excluded_workers: Annotated[
        f.Names, V3("Those who must never be sent", "Oak", names="workers")
    ] = ()
    preferred_workers: Annotated[
        f.Scores, V3("Those whom they like, with scores up to 1", "Oak; Teak:0.5", names="workers")
    ] = Field(default_factory=dict)
    skills: Annotated[f.Names, V3("All their workers need these", "hoist", names="skills")] = ()
    worker_gender: Annotated[
        f.Gender | None, V3("Only workers with this gender are sent", "female")
    ] = None

    @property
    def binds(self) -> bool:
        rules = self.excluded_workers, self.preferred_workers, self.skills, self.worker_gender
        return any(rules)


class CustomerRules:
    def __init__(self, customers: Sequence[Customer], workers: Sequence[Worker]) -> None:
        self._customers, self._workers = customers, workers
        self._by_id = {customer.id: customer for customer in customers}
        self._by_name: dict[str | None, list[Customer]] = {}
        for customer in customers:
            self._by_name.setdefault(customer.name, []).append(customer)

    def of(self, visit: Visit) -> list[Customer]:
        """Its customer, if they have a row. All namesakes, unless its location is one's own."""
        if visit.whose in self._by_id:
            return [self._by_id[visit.whose]]
        named, at_home = self._by_name.get(visit.whose, []), self._by_id.get(visit.location)
        is_theirs = at_home is not None and (at_home in named if named else not at_home.name)
        return [at_home] if at_home and is_theirs else named

    def identified(self, visits: Iterable[Visit], places: Sequence[Location]) -> Iterator[Visit]:
        """Each with its customer's id and name, by whichever of them it goes."""
        names = {place.id: place.name for place in places}
        homes = Counter(names.values())
        for visit in visits:
            key, at_home, rows = visit.whose, names[visit.location], self.of(visit)
            name = (at_home if key == visit.location else None) or visit.customer
            if len(rows) == 1 and key in (rows[0].id, rows[0].name):
                key, name = rows[0].id, rows[0].name or name
            elif key == at_home and homes[at_home] > 1:
                key = visit.location
            is_as_given = (key, name) == (visit.whose, visit.customer_name)
            yield visit if is_as_given else visit.for_customer(key, name)

    def applied(self, visit: Visit) -> Visit:
        """A visit's own score for a worker stands over its customer's."""
        if not (customers := self.of(visit)):
            return visit
        own = self.taken_off(visit)
        for customer in customers:
            changes = {
                "skills": _both(own.skills, customer.skills),
                "excluded_workers": _both(own.excluded_workers, self._excluded_by(customer)),
                "preferred_workers": customer.preferred_workers | own.preferred_workers,
            }
            own = own.model_copy(update=changes)
        return own

    def taken_off(self, visit: Visit) -> Visit:
        """The reverse, so that a file says each thing once."""
        for customer in self.of(visit):
            excluded, liked = self._excluded_by(customer), customer.preferred_workers.items()
            changes = {
                "skills": tuple(skill for skill in visit.skills if skill not in customer.skills),
                "excluded_workers": tuple(w for w in visit.excluded_workers if w not in excluded),
                "preferred_workers": dict(
                    pair for pair in visit.preferred_workers.items() if pair not in liked
                ),
            }
            visit = visit.model_copy(update=changes)
        return visit

    def near_misses(self, visits: Sequence[Visit]) -> dict[str, str]:
        """Each customer who has rules and no visit, with the one of a visit who may be meant."""
        visited = {customer.id for visit in visits for customer in self.of(visit)}
        unknown = {visit.whose: None for visit in visits if self._customers and not self.of(visit)}
        return {
            label: whose
            for customer in self._customers
            if customer.binds and customer.id not in visited
            for label in filter(None, (customer.id, customer.name))
            for whose in unknown
            if _may_be_one(label, whose)
        }

    def of_no_gender(self, visits: Sequence[Visit]) -> list[str]:
        """The workers who have none, if any visit's customer asks for one."""
        is_asked = any(customer.worker_gender for visit in visits for customer in self.of(visit))
        return [worker.id for worker in self._workers if is_asked and not worker.gender]

    def _excluded_by(self, customer: Customer) -> tuple[str, ...]:
        if customer.worker_gender is None:
            return customer.excluded_workers
        others = [worker.id for worker in self._workers if worker.gender != customer.worker_gender]
        return _both(customer.excluded_workers, others)


def _may_be_one(one: str, other: str) -> bool:
    """Another number is another person."""
    has_their_digits = [*filter(str.isdigit, one)] == [*filter(str.isdigit, other)]
    return has_their_digits and (is_a_form_of(one, other) or is_a_form_of(other, one))


def _both(some: Sequence[str], others: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*some, *others)))
