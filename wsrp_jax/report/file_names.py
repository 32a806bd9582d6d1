"""The name of each worker's files, which never passes to someone else."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from wsrp_jax.model.records import Worker
from wsrp_jax.report.calendars import read_calendar

_LONGEST_NAME, _LONGEST_ID = 50, 10  # characters, of up to four bytes
_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def owner_mark(worker: Worker) -> str:
    return hashlib.sha256(worker.id.encode(errors="replace")).hexdigest()[:12]


def rota_mark(workers: Sequence[Worker]) -> str:
    return hashlib.sha256("".join(sorted(map(owner_mark, workers))).encode()).hexdigest()[:12]


def file_stems(workers: Sequence[Worker], folder: Path) -> dict[str, str]:
    """By id: their name, with their id if they have a namesake, now or in the folder's past.

    The stems differ on any file system, and none can lead out of the folder.
    """
    owners = {_key(path.stem): read_calendar(path).owner for path in folder.glob("*.ics")}
    choices = {worker.id: _choices(worker) for worker in workers}
    wanted = Counter(key for stems in choices.values() for key in {*map(_key, stems)})
    stems = {}
    for worker in workers:
        theirs = choices[worker.id]
        kept = [stem for stem in theirs if owners.get(_key(stem)) == owner_mark(worker)]
        free = [stem for stem in theirs if wanted[_key(stem)] == 1 and not owners.get(_key(stem))]
        stems[worker.id] = [*kept, *free, theirs[-1]][0]
    return stems


def _choices(worker: Worker) -> list[str]:
    name, number = _plain(worker.label, _LONGEST_NAME), _plain(worker.id, _LONGEST_ID)
    if not name or _RESERVED_BY_WINDOWS.fullmatch(name):
        name = f"worker-{name}".strip("-")
    with_id = [f"{name}-{number}"] * bool(number and worker.name)
    return [name, *with_id, f"{name}-{owner_mark(worker)}"]


def _plain(text: str, longest: int) -> str:
    """With the marks that many scripts write their vowels as, which are not letters to `re`."""
    signs = unicodedata.normalize("NFKC", text)
    kept = (
        sign if sign == "_" or unicodedata.category(sign)[0] in "LMN" else "-" for sign in signs
    )
    return re.sub("-+", "-", "".join(kept))[:longest].strip("-")


def _key(stem: str) -> str:
    return unicodedata.normalize("NFC", stem).casefold()
