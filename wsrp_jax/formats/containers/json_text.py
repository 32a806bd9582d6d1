"""JSON read strictly, and written with one record a line."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.model.limits import MAX_LOCATIONS

# Several times what a day at the limits has. Parsing more could take gigabytes.
_MOST_CONTAINERS = 1_000_000
_BEYOND_ASCII = re.compile(r"[^\x00-\x7e]")


def read_json(path: PathLike) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            owner = f"the object with id {quote(fields['id'])}" if "id" in fields else "one object"
            raise InputError(f"{path}: {quote(key)} stands twice in {owner}; keep one")
        return fields

    text = read_text(path)
    if not text or text.isspace():
        raise InputError(f"{path}: is empty; expected JSON")
    if text.lstrip().startswith("nbNodes"):
        raise InputError(f"{path}: has HHCRSP's text layout; give the JSON form of the same day")
    containers = text.count("{") + text.count("[")
    if containers > _MOST_CONTAINERS or text.count(",") > (containers + 100) * MAX_LOCATIONS:
        raise InputError(f"{path}: has far more objects, lists or items than a day can; split it")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        near = quote(text[error.pos : error.pos + 20].partition("\n")[0])
        fault = f"line {error.lineno}, column {error.colno}, at {near}: {error.msg}"
        raise InputError(f"{path}: {fault}; correct the JSON there") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply; remove the extra brackets") from None
    except ValueError:
        raise InputError(f"{path}: holds a number with thousands of digits; correct it") from None


def format_json(data: Mapping[str, Any], *, ascii_only: bool = False) -> str:
    text = _format(data, indent="") + "\n"
    return _BEYOND_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], text) if ascii_only else text


def _format(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, Mapping) and (not indent or any(map(_is_container, value.values()))):
        lines = [f"{inner}{_line(key)}: {_format(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and _is_container(value[0]):
        return "[\n" + ",\n".join(inner + _line(item) for item in value) + f"\n{indent}]"
    return _line(value)


def _is_container(value: Any) -> bool:
    return isinstance(value, Mapping | list)


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
