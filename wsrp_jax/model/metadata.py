"""What a field says about itself. Readers, warnings, the template and the manual all ask it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, get_args

from pydantic.fields import FieldInfo

from wsrp_jax.model.fields import Written
from wsrp_jax.model.validation import Record


@dataclass(frozen=True)
class About:
    """It goes in a field's `Annotated[...]`."""

    help: str  # in a coordinator's words
    example: str = ""  # as a cell would hold it
    _: KW_ONLY
    since: int = 1  # the version of the format that added it
    headings: str = ""  # others that its column may have
    names: str = ""  # the table whose ids it holds, or the kind of word, such as "skills"
    unit: Literal["minutes"] | None = None  # of a length of time
    likely: tuple[float, float] | None = None  # Outside these, another unit was probably meant.
    scope: Literal["visit", "route", "worker", "horizon"] = "horizon"  # that it is judged over
    is_a_limit: bool = False  # Its minutes limit a worker's day, and the search has a table of it.
    is_label: bool = False  # It is for people to read, and binds no plan.
    is_expanded: bool = False  # Alone, it makes no extended day. Loading may turn it into others.
    is_exact: bool = False  # The exact method expresses it, as it does all of version 1.


def _how_written(field: FieldInfo) -> Written | None:
    """The last mark on its type, which may be optional."""
    kinds = get_args(field.annotation)
    inner = get_args(kinds[0]) if type(None) in kinds else ()
    return next((it for it in reversed((*inner, *field.metadata)) if isinstance(it, Written)), None)


class VersionedRecord(Record):
    """A record that later versions of the format may have added to."""

    about: ClassVar[dict[str, About]]
    written: ClassVar[dict[str, Written | None]]
    added: ClassVar[tuple[str, ...]]

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        cls.about = {
            name: next(each for each in field.metadata if isinstance(each, About))
            for name, field in cls.model_fields.items()
        }
        cls.written = {name: _how_written(field) for name, field in cls.model_fields.items()}
        cls.added = tuple(name for name, about in cls.about.items() if about.since > 1)

    @classmethod
    def added_after(cls, version: float) -> tuple[str, ...]:
        return tuple(name for name in cls.added if cls.about[name].since > version)

    def added_in_use(self) -> list[str]:
        fields, held = type(self).model_fields, vars(self)
        return [
            name
            for name in self.added
            # A matrix would be compared with None element by element.
            if held[name] is not (default := fields[name].default)
            and (default is None or held[name] != default)
        ]

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        unused = set(self.added) - set(self.added_in_use())
        return [pair for pair in super().__repr_args__() if pair[0] not in unused]
