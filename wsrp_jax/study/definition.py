"""A study: days, and a grid to run on them."""

import glob
import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from wsrp_jax.errors import InputError, quote
from wsrp_jax.evaluation.tables import check_is_a_day
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.formats.documents import load_instance
from wsrp_jax.ga_common.papers_model import beyond_the_paper, check_is_in_the_papers_model
from wsrp_jax.ga_common.stages import METHODS
from wsrp_jax.lns.steering import USUAL_POPULATION
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.validation import check_keys, refusal, validate
from wsrp_jax.study.fingerprint import identify_all
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import AXES, STAGE_COLUMNS, Group, Trial
from wsrp_jax.study.storage.folder import StudyFolder

if TYPE_CHECKING:
    from wsrp_jax.ga.operators.user import OwnOperator


class _StudyFields(Grid):
    instances: Annotated[tuple[Any, ...], Field(min_length=1)]


@dataclass(frozen=True)
class Study:
    days: tuple[Instance, ...]
    grid: Grid

    @property
    def run_count(self) -> int:
        return sum(map(self.grid.runs_of, self.groups))

    @property
    def groups(self) -> list[Group]:
        return [group for day in self.days for group in self.grid.groups(day.name)]

    @cached_property
    def own_operators(self) -> dict[str, dict[str, "OwnOperator"]]:
        """By day and label."""
        found = {day.name: identify_all(self.grid.functions, day) for day in self.days}
        erratic = {it.name: it for day in found.values() for it in day.values() if it.is_erratic}
        for operator in erratic.values():
            operator.warn_if_erratic()
        return found


def load_study(study: PathLike | Mapping[str, Any], folder: PathLike | None = None) -> Study:
    """From a TOML file, or from a mapping with the same keys. folder: where its runs are to go."""
    if isinstance(study, Mapping):
        data, source, base = study, "study", Path()
    else:
        data, source, base = _read_toml(study), str(study), Path(study).parent
    misspelt = check_keys(data, _StudyFields.model_fields, source)
    fields = validate(_StudyFields, data, source, misspelt)
    days = tuple(_load_days(fields.instances, base, source))
    if repeated := [name for name, uses in Counter(day.name for day in days).items() if uses > 1]:
        raise refusal(source, [f"two days are named {quote(repeated[0])}; rename one"])
    has_a_paper_ga = any(method in METHODS for method in fields.methods)
    for day in days:
        (check_is_in_the_papers_model if has_a_paper_ga else check_is_a_day)(day)
    grid = Grid.model_construct(**{key: getattr(fields, key) for key in Grid.model_fields})
    if "memetic" in grid.methods and (beyond := [day for day in days if beyond_the_paper(day)]):
        for axis in (AXES[name] for name in (*Trial._fields[:-1], *STAGE_COLUMNS)):
            if data.get(axis) is not None:
                fault = f"{axis} is not a setting of memetic on {quote(beyond[0].name)}"
                raise refusal(source, [f"{fault}, which is beyond the paper's model; remove it"])
        if "population" not in data:
            grid = grid.model_copy(update={"population": (USUAL_POPULATION,)})
    return Study(days, grid.ranked_as(_last_settings(folder)))


def _last_settings(folder: PathLike | None) -> dict[str, Any] | None:
    with suppress(InputError):  # A sweep says what is wrong with its folder, as it opens it.
        for sweep in StudyFolder(folder).manifest()["sweeps"][-1:] if folder else ():
            return sweep["settings"]
    return None


def _read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}; correct the TOML there") from None


def _load_days(entries: tuple[Any, ...], base: Path, source: str) -> Iterator[Instance]:
    seen: set[Path] = set()
    for index, entry in enumerate(entries):
        place = f"instances[{index}] is {quote(entry)}"
        if isinstance(entry, Instance):
            yield entry
            continue
        if not isinstance(entry, str | os.PathLike):
            raise refusal(source, [f"{place}; write a path or a glob, in quotes"])
        pattern = os.path.expanduser(entry)
        is_literal = os.path.exists(base / pattern)
        matches = [pattern] if is_literal else glob.glob(pattern, root_dir=base, recursive=True)
        if not matches:
            raise refusal(source, [f"{place}, which matches nothing in {base}; correct it"])
        for path in (base / match for match in sorted(matches)):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                yield load_instance(path)
