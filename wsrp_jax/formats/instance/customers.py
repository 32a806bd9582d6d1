"""The table of customers, which may be that of the locations too."""

from wsrp_jax.formats.cells.numbers import read_gender_asked_for
from wsrp_jax.formats.cells.synonyms import NOTHING
from wsrp_jax.formats.cells.text import folded, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields, Reading, read_fields
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.expansion.customers import Customer

_RULES = ("skills", "excluded_workers", "preferred_workers", "worker_gender")


class CustomerRows:
    """In an export, a customer becomes a record if they have an id, a number or a rule."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._known = reading, reading.ids["customers"]
        self._rows: dict[str, tuple[Fields, str]] = {}  # each with its origin
        self._tables: list[tuple[Sheet, list[str | None]]] = []  # with the id of each row
        self._others = Spellings("customers")  # who have only a name

    def read_table(self, sheet: Sheet) -> None:
        if sheet.table == "locations" and not any(sheet.cells("phone", *_RULES)):
            return
        for column in _RULES:
            sheet.convert(column, lambda cell: None if word_key(cell) in NOTHING else cell)
        ids = self._reading.read_ids("customers", sheet, sheet.rows)
        self._tables.append((sheet, ids))
        for row, key in zip(sheet.rows, ids, strict=True):
            if key is not None:
                name = sheet.text(row, "name") if "id" in sheet else None
                self._rows.setdefault(key, ({"id": key, "name": name}, sheet.place(row)))

    def read_ids(self, visits: Sheet) -> None:
        """Those that the visits give. If the table has none of them, it is matched by name."""
        rows = [(row, key) for row in visits.rows if (key := visits.text(row, "customer_id"))]
        goes_by_id = not self._rows or any(self._known.is_id(key) for _, key in rows)
        first_id: dict[str, str] = {}
        for row, given in rows:
            name = visits.text(row, "customer")
            if name and name in self._known and not goes_by_id and not self._known.is_id(given):
                if first_id.setdefault(folded(name), folded(given)) != folded(given):
                    remedy = "two customers have that name; give the table of customers their ids"
                    visits.fault(row, "customer", remedy)
                continue
            key = self._known.settle(given)
            fields, _ = self._rows.setdefault(key, ({"id": key, "name": None}, visits.place(row)))
            if name and fields["name"] is None and folded(name) != folded(key):
                fields["name"] = name
                self._known.call(key, name)

    def read_rules(self) -> None:
        for sheet, ids in self._tables:
            readers = self._reading.readers(
                sheet, Customer, apart=("id", "name", "phone"), worker_gender=read_gender_asked_for
            )
            for row, key in zip(sheet.rows, ids, strict=True):
                said = {"phone": sheet.text(row, "phone"), **read_fields(sheet, row, readers)}
                if key is not None:
                    self._merge(key, said, sheet, row)
            self._reading.warn_of_preferences(sheet)

    def of(self, visits: Sheet, row: Row) -> str | None:
        """What a visit calls its customer: their name, or their id if that is another's too."""
        known, name = self._known, visits.text(row, "customer")
        given = [visits.text(row, "customer_id"), name]
        key = next((known.find(it) for it in given if it and known.is_id(it)), None)
        if name and known.is_id(name) and known.find(name) == key:
            return key
        if key is None and name and (called := known.called(name)):
            home = folded(visits.text(row, "location") or "")
            key, *others = [it for it in called if folded(it) == home] or called
            if others and self._reading.version is not None:  # A release may have saved it so.
                return name
            if others:
                remedy = f"{len(called)} customers are called that; give the id"
                visits.fault(row, "customer", remedy)
        if key is None or key not in self._rows:
            return (name := name or given[0]) and self._others.settle(name)
        own: str | None = self._rows[key][0]["name"]
        return own if own and name and known.called(own) == [key] and not known.is_id(own) else key

    def read_visit(self, sheet: Sheet, row: Row, whose: str) -> None:
        """A flat export has a customer's number and wishes on each of their visits."""
        said = {
            "phone": sheet.text(row, "phone"),
            "worker_gender": sheet.read(row, "worker_gender", read_gender_asked_for),
        }
        if not any(said.values()):
            return
        known = self._known
        key = known.find(whose) if known.is_id(whose) else (*known.called(whose), None)[0]
        key = key or known.settle(whose)
        self._rows.setdefault(key, ({"id": key, "name": None}, sheet.place(row)))
        self._merge(key, said, sheet, row)

    def _merge(self, key: str, said: Fields, sheet: Sheet, row: Row) -> None:
        fields, _ = self._rows[key]
        for column, value in said.items():
            if value and fields.setdefault(column, value) != value and column != "phone":
                sheet.fault(row, column, "this customer has another elsewhere; keep one")

    def add_records(self, workers: Sheet) -> None:
        rows = self._rows.values()
        if any(f.get("worker_gender") for f, _ in rows) and not any(workers.cells("gender")):
            why = " is missing, so no customer's worker_gender can be kept; add it"
            workers.not_read("the column gender", why)
            for fields, _ in rows:
                fields["worker_gender"] = None
        for fields, origin in rows:
            is_said = any(fields.get(column) for column in ("name", "phone", *_RULES))
            # An id that is another's name would be taken for that.
            if is_said or self._known.called(fields["id"]) or (self._reading.version or 1) >= 3:
                self._reading.add("customers", fields, origin)
