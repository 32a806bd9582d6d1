"""What a program can see of the package: its names, their parameters, and the commands' flags."""

import inspect
import re
from contextlib import suppress

import typer

import wsrp_jax
from wsrp_jax import cli, ga, lns, reference


def python_names():
    """{dotted name: its parameters, each as [name, kind, default]}, with classes' members."""
    found = {}
    for module in (wsrp_jax, ga, lns, reference):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _parameters(thing)
            for member in _own_members(thing):
                found[f"{module.__name__}.{name}.{member}"] = _parameters(getattr(thing, member, 0))
    return found


def flags():
    """{command: its flags}"""
    commands = typer.main.get_command(cli.app).commands
    return {
        name: [flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"]
        for name, command in commands.items()
    }


def _own_members(thing):
    owners = [owner for owner in getattr(thing, "__mro__", ()) if "wsrp_jax" in owner.__module__]
    names = {name for owner in owners for name in (*vars(owner), *inspect.get_annotations(owner))}
    return sorted(name for name in names if re.match("(?!model_)[a-z]", name))


def _parameters(thing):
    with suppress(TypeError, ValueError):  # It is no function.
        each = inspect.signature(thing).parameters.values()
        return [[one.name, one.kind.name, _shown(one.default)] for one in each]
    return []


def _shown(default):
    return "required" if default is inspect.Parameter.empty else repr(default)
