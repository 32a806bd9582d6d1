"""Write the pages of the API, the fields and the commands from the code: `make docs`."""

import ast
import inspect
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import get_args

import typer

import wsrp_jax
from wsrp_jax import ga, lns, reference
from wsrp_jax.cli import app
from wsrp_jax.formats.instance.write import as_cell
from wsrp_jax.model import records
from wsrp_jax.model.expansion.absences import Absence
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.terms import Weights

FOLDER = Path(__file__).with_name("reference")
OPENING = """# API reference

The names on this page are public, and keep working in later releases. Anything else may change.
[The tutorial](../tutorials/research.md) shows them in use. In a shape, T counts slots, W workers
and M individuals.

`make docs` writes this page from the docstrings, so edit those.
"""
# A class shows its fields and its members that have docstrings, unless it is named here.
ONLY = {
    reference.Draws: "below",
    wsrp_jax.InputError: "",
    ga.Problem: "slot_count worker_count weights minutes qualified preferred unavailable",
    ga.Offspring: "genes fitness parents",
    lns.Problem: "slot_count worker_count earliest_start latest_start minutes travel_minutes "
    "qualified",
    lns.State: "objective round best_round",
    lns.memetic.State: "population objective generation best_generation",
}
NOT_PUBLIC = {  # though they have docstrings
    *("term_weights", "version", "sharing", "indices_of"),
    *("one_off_visits", "working_dates", "contracts", "unheeded"),
    *("provenance", "noting", "dormant", "rows", "clock_on"),
    *("changed", "restarts", "at_first"),
}
WIDTH = 100
FIELDS_OPENING = """# Fields

These are the fields of a day or a week in [JSON](formats.md), and its columns in
[a spreadsheet](spreadsheets.md). The examples are written as in a cell. A field's version is that
of the first format to have it. `make docs` writes this page from `wsrp_jax/model/`.
"""
RECORDS = {
    "Visits": records.Visit,
    "Workers": records.Worker,
    "Locations": records.Location,
    "Absences": Absence,
    "Customers": Customer,
    "Travel": records.Travel,
    "Rules": records.Rules,
    "Weights": Weights,
}
COMMANDS_OPENING = """# Commands

`make docs` writes this page from the commands' own help. A day or a week may be
[JSON](formats.md), [a workbook or a folder of CSV files](spreadsheets.md), or
[a public benchmark's file](formats.md#the-public-benchmarks). Progress, warnings and errors go to
standard error.

| Exit status | Meaning |
|--:|---|
| 0 | The command is done. |
| 2 | The input or the usage is bad, or a file could not be written. |
| 3 | The plan is infeasible, or `offer` has none. |
| 130 | A sweep was interrupted. |

An output replaces only a file that `wsrp` wrote as the same kind of output, unless you give
`--force`. A day or a week always needs `--force`, and a command's own inputs are never replaced,
except the plan given to `--from`. A failed write leaves the old file whole. A plan that cannot be
saved is kept elsewhere, and the error says where.
"""
MOST_USES_IN_PLACE = 2  # An option that more commands have is described once.


def pages() -> dict[Path, str]:
    made = {"api": api_page(), "fields": fields_page(), "commands": commands_page()}
    return {FOLDER / f"{name}.md": text for name, text in made.items()}


def commands_page() -> str:
    commands = {each.callback.__name__: each.callback for each in app.registered_commands}
    options = {name: dict(options_of(command)) for name, command in commands.items()}
    uses = Counter(line for own in options.values() for line in own.values())
    shared = [line for line, count in uses.items() if count > MOST_USES_IN_PLACE]
    parts = [COMMANDS_OPENING, "## Options that several commands have\n", "".join(shared)]
    for name, command in commands.items():
        usage = [
            about.metavar if each.default is each.empty else f"[{about.metavar.strip('[]')}]"
            for each, _, about in parameters_of(command, typer.models.ArgumentInfo)
        ]
        parts += [
            f"## {name}\n",
            code(" ".join(["wsrp", name, *usage])),
            docstring(definition(command)),
        ]
        if own := [line for line in options[name].values() if line not in shared]:
            parts.append("".join(own))
        if others := [f"`{flag}`" for flag, line in options[name].items() if line in shared]:
            parts.append(f"It also has {', '.join(others)}.\n")
    return "\n".join(parts)


def parameters_of(command, kind: type) -> Iterator[tuple]:
    """Each with its type, and what Typer is told of it."""
    for each in inspect.signature(command).parameters.values():
        if (annotated := get_args(each.annotation)) and isinstance(annotated[-1], kind):
            yield each, annotated[0], annotated[-1]


def options_of(command) -> Iterator[tuple[str, str]]:
    """Each flag, and its line of a list, with its choices and its default."""
    for each, kind, about in parameters_of(command, typer.models.OptionInfo):
        # Typer takes the first of the flag's own names for a default.
        flag = (
            about.default if isinstance(about.default, str) else f"--{each.name.replace('_', '-')}"
        )
        value = about.metavar or "|".join(re.findall(r"(?<!class )'(\w+)'", str(kind)))
        default = about.show_default if isinstance(about.show_default, str) else each.default
        note = "" if default in (None, each.empty) or kind is bool else f" (default: {default})"
        yield flag, f"- `{f'{flag} {value}'.strip()}`{note}: {about.help}\n"


def fields_page() -> str:
    parts = [FIELDS_OPENING]
    for title, record in RECORDS.items():
        meaning = "It is the price of" if record is Weights else "Meaning"
        rows = [f"| Field | {meaning} | Example | Default | Version |", "|---|---|---|---|--:|"]
        for name, field in record.model_fields.items():
            about, default = record.about[name], field.get_default(call_default_factory=True)
            shown = "required" if field.is_required() else as_cell(default)
            shown = "its `from`" if field.alias == "to" else shown
            cells = (
                f"`{field.alias or name}`",
                about.help,
                about.example,
                "" if shown is None else shown,
            )
            rows.append(f"| {' | '.join(map(str, cells))} | {about.since} |")
        parts += [f"## {title}\n", "\n".join(rows) + "\n"]
    return "\n".join(parts)


def api_page() -> str:
    parts = [OPENING]
    for module in (wsrp_jax, ga, lns, lns.memetic, reference):
        parts.append(f"## {module.__name__}\n")
        for name in sorted(module.__all__, key=str.casefold):
            if inspect.ismodule(getattr(module, name)):
                continue
            parts += [f"### {name}\n", *describe(name, getattr(module, name))]
    # Users meet ResultData only as a Result.
    return "\n".join(parts).replace("ResultData", "Result")


def describe(name: str, thing: object) -> Iterator[str]:
    if isinstance(thing, Mapping):
        yield f"A mapping from name to function: {', '.join(f'`{key}`' for key in thing)}.\n"
    elif isinstance(thing, tuple):
        yield f"A tuple: {', '.join(f'`{item}`' for item in thing)}.\n"
    elif inspect.isclass(thing):
        yield docstring(definition(thing))
        yield from describe_members(name, thing)
    else:
        yield from (signature(name, definition(thing)), docstring(definition(thing)))


def describe_members(name: str, kind: type) -> Iterator[str]:
    def is_public(member: str) -> bool:
        if kind in ONLY:
            return member in ONLY[kind].split()
        return not (member.startswith("_") or member in NOT_PUBLIC)

    owners = [owner for owner in kind.__mro__[::-1] if owner.__module__.startswith("wsrp_jax")]
    fields = [line for owner in owners for field, line in fields_of(owner) if is_public(field)]
    if fields:
        yield code("\n".join(fields))
    if kind is lns.Problem:
        yield "".join(f"- `{each}`: {getattr(kind, each).__doc__}\n" for each in ONLY[kind].split())
    for member in (member for owner in owners for member in definition(owner).body):
        if isinstance(member, ast.FunctionDef) and ast.get_docstring(member):
            if member.name == "__init__":
                yield from (signature(name, member), docstring(member))
            elif is_public(member.name):
                yield from (signature(f"{name}.{member.name}", member), docstring(member))


def definition(thing: object) -> ast.FunctionDef | ast.ClassDef:
    """From the source, so that types read as they were written, whatever is installed."""
    return ast.parse(inspect.getsource(thing)).body[0]


def fields_of(kind: type) -> Iterator[tuple[str, str]]:
    """Each one's name, and its line with its comment but without how it is checked or shown."""
    lines = inspect.getsource(kind).splitlines()
    for member in definition(kind).body:
        if isinstance(member, ast.AnnAssign):
            line = lines[member.lineno - 1].strip()
            line = re.sub(r"Annotated\[(.*), Field\(.*\)\]", r"\1", line)
            yield member.target.id, re.sub(r" = field\(.*?repr=False\)", "", line)


def signature(name: str, function: ast.FunctionDef) -> str:
    def text(node: ast.expr) -> str:
        return node.value if isinstance(getattr(node, "value", None), str) else ast.unparse(node)

    def parameter(argument: ast.arg, default: ast.expr | None = None) -> str:
        given = "" if default is None else f" = {ast.unparse(default)}"
        return f"{argument.arg}: {text(argument.annotation)}{given}"

    if any(ast.unparse(each).endswith("property") for each in function.decorator_list):
        return code(f"{name}: {text(function.returns)}")
    arguments = function.args
    leading = [each for each in arguments.args if each.arg not in ("self", "cls")]
    defaults = [None] * (len(leading) - len(arguments.defaults)) + arguments.defaults
    parameters = [*map(parameter, leading, defaults)]
    if arguments.kwonlyargs:
        parameters += ["*", *map(parameter, arguments.kwonlyargs, arguments.kw_defaults)]
    if arguments.kwarg:
        parameters.append(f"**{parameter(arguments.kwarg)}")
    result = "" if function.name == "__init__" else f" -> {text(function.returns)}"
    if len(line := f"{name}({', '.join(parameters)}){result}") > WIDTH:
        line = "\n    ".join([f"{name}(", *(f"{each}," for each in parameters)]) + f"\n){result}"
    return code(line)


def docstring(node: ast.FunctionDef | ast.ClassDef) -> str:
    if (text := ast.get_docstring(node)) is None:
        raise ValueError(f"{node.name} is public, so give it a docstring")
    return f"{text}\n"


def code(text: str) -> str:
    return f"```\n{text}\n```\n"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
