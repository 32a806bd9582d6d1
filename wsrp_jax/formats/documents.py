"""Loading and saving days and plans."""

from pathlib import Path

from wsrp_jax.formats.files import PathLike, write_whole
from wsrp_jax.formats.json_text import format_json, read_json
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.result import Result


def load_instance(path: PathLike) -> Instance:
    """Read a day. One with no name takes its file's."""
    data = read_json(path)
    if isinstance(data, dict) and data.get("name") is None:
        data["name"] = Path(path).stem
    return Instance.from_dict(data, source=str(path))


def load_plan(path: PathLike, instance: Instance) -> Plan:
    """Read a plan's assignments. Any figures in the file are ignored: `score` recomputes them."""
    return Plan.from_dict(read_json(path), instance, source=str(path))


def save(document: Instance | Plan | Result, path: PathLike) -> None:
    """Write a day, a plan, or a result's scored plan. A failure leaves any old file whole."""
    write_whole(path, format_json(document.to_dict()))
