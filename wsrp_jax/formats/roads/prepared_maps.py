"""A map as OSRM needs it for one way of travelling. It is prepared once, and kept."""

import gzip
import hashlib
import shutil
import subprocess
import sys
import zlib
from collections.abc import Callable
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

from wsrp_jax.errors import InputError
from wsrp_jax.formats.containers.files import writing

_ENDINGS = (".osm.pbf", ".pbf", ".osm", ".osm.bz2", ".osm.gz")
_PROFILE = Path(__file__).with_name("profile.lua").read_text()


def load_osrm() -> Any:
    try:
        return import_module("osrm")
    except ImportError:
        older = "Python 3.12 or later, and " * (sys.version_info < (3, 12))
        raise InputError(
            f"road travel needs {older}the package osrm-bindings; in a clone, install it with "
            "pip install '.[roads]'"
        ) from None


class Map:
    def __init__(self, path: Path, tell: Callable[[str], None]) -> None:
        self._osrm, self._path, self._tell = load_osrm(), path, tell
        ending = next(filter(path.name.lower().endswith, _ENDINGS), None)
        if ending is None:
            raise InputError(f"{path}: is not named like a map; give one that ends in .osm.pbf")
        self._ending = ending
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
        version = f"{metadata.version('osrm-bindings')}-{zlib.crc32(_PROFILE.encode()):08x}"
        self._folder = user_cache_path("wsrp-jax") / "roads" / f"{digest}-{version}"

    def engine(self, way: str) -> Any:
        """way: car, bicycle or foot."""
        prepared = self._folder / way
        with writing(prepared / "map.osrm"):
            self._folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self._folder / f"{way}.lock"):
                if not prepared.is_dir():
                    self._tell(f"Preparing {self._path} for {way}, which is needed only once.")
                    self._prepare(way, prepared)
        try:
            return self._osrm.OSRM(
                storage_config=str(prepared / "map.osrm"), algorithm="CH", use_shared_memory=False
            )
        except RuntimeError:
            raise InputError(f"{prepared}: is damaged; remove that folder, and try again") from None

    def _prepare(self, way: str, prepared: Path) -> None:
        """In a draft, so that a folder which is there is whole."""
        draft = prepared.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            # OSRM writes beside the map, which may be in a folder that is not ours to fill.
            copy, profile = self._copy_to(draft), draft / "profiles" / "ours.lua"
            shutil.copytree(
                Path(self._osrm.__file__).with_name("share") / "profiles", profile.parent
            )
            profile.write_text(f'local usual = require("{way}")\n{_PROFILE}')
            self._run(way, "extract", "--profile", profile, copy)
            copy.unlink()
            self._run(way, "contract", draft / "map.osrm")
            draft.rename(prepared)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _copy_to(self, draft: Path) -> Path:
        """OSRM is built without gzip."""
        ending = ".osm.pbf" if self._ending == ".pbf" else self._ending.removesuffix(".gz")
        opener = gzip.open if self._ending.endswith(".gz") else open
        try:
            with opener(self._path, "rb") as source, (draft / f"map{ending}").open("wb") as copy:
                shutil.copyfileobj(source, copy)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                f"{self._path}: cannot be unpacked ({error}); fetch it again"
            ) from None
        return Path(copy.name)

    def _run(self, way: str, *arguments: object) -> None:
        # -P, or a folder called osrm beside the user's files would be run in its place.
        command = [sys.executable, "-P", "-m", "osrm", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            said = (done.stderr.strip() or done.stdout.strip()).splitlines()[-1:]
            raise InputError(
                f"{self._path}: cannot be prepared for {way} ({''.join(said)[-200:]}); check that "
                "it is a whole OpenStreetMap file with roads, and that there is memory enough"
            )
