"""The table of customers, which may be that of the locations too."""

from collections import Counter
from contextlib import suppress

from wsrp_jax.formats.cells.choices import read_gender_asked_for
from wsrp_jax.formats.cells.synonyms import NOTHING
from wsrp_jax.formats.cells.text import word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields, NamedWorkers, Reading, read_fields
from wsrp_jax.formats.tables.columns import Sheet

_RULES = ("skills", "excluded_workers", "preferred_workers", "worker_gender")


class CustomerRows:
    """In an export, only a customer who has a telephone number or a rule becomes a record."""

    def __init__(self, reading: Reading, version: float) -> None:
        self._reading, self._version = reading, version
        self._known = reading.ids["customers"]
        self._rows: dict[str, tuple[Fields, str]] = {}  # each with its origin
        self._tables: list[tuple[Sheet, list[str | None]]] = []  # with the id of each row
        self._namesakes = Counter[str | None]()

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
        self._namesakes = Counter(fields["name"] for fields, _ in self._rows.values())

    def read_rules(self) -> None:
        for sheet, ids in self._tables:
            workers = NamedWorkers(sheet, self._reading)
            readers = workers.readers | {"worker_gender": read_gender_asked_for}
            for column, reader in readers.items():
                sheet.ignore_if_foreign(column, reader, self._version)
            for row, key in zip(sheet.rows, ids, strict=True):
                said = {"phone": sheet.text(row, "phone"), **read_fields(sheet, row, readers)}
                if key is not None:
                    self._merge(key, said, sheet, row)
            workers.warn_of_strangers()

    def name_for(self, name: str | None, reference: str | None) -> str | None:
        """What a visit must call its customer, for their row to be found by it."""
        for given in (each for each in (reference, name) if each and each in self._known):
            with suppress(ValueError):  # of namesakes
                fields, _ = self._rows[self._known.find(given)]
                if name is None or self._known.is_id(name):
                    return str(fields["id"])
                if fields["name"] is None and name not in self._known:
                    fields["name"] = name
                    self._known.call(fields["id"], name)
                is_own = fields["name"] is not None and self._namesakes[fields["name"]] < 2
                return str(fields["name" if is_own else "id"])
        return name or reference

    def read_visit(self, sheet: Sheet, row: Row, whose: str) -> None:
        """A flat export has a customer's number and wishes on each of their visits."""
        said = {
            "phone": sheet.text(row, "phone"),
            "worker_gender": sheet.read(row, "worker_gender", read_gender_asked_for),
        }
        if not any(said.values()):
            return
        key = self._known.find(whose) if whose in self._known else self._known.settle(whose)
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
            if self._version >= 3 or any(fields.get(column) for column in ("phone", *_RULES)):
                self._reading.add("customers", fields, origin)
