"""Print the public surface of the jaxvrp that Python imports, as JSON.

At a release, add it to the surfaces that later code must keep:

    python -m scripts.develop.public_surface > tests/stored/surfaces/COMMIT.json
"""

import dataclasses
import inspect
import json
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import typer

import jaxvrp
from jaxvrp.cli import app

# For each name, the parameters of a function or the options of a command; else an empty list.
Surface = dict[str, list[str]]


def public_surface() -> Surface:
    """Return every exported name, attribute and command, sorted."""
    surface: Surface = {}
    for name in jaxvrp.__all__:
        surface.update(_describe(name, getattr(jaxvrp, name)))
    for name, returned in _returned_objects():
        surface.update(_describe(name, type(returned)))
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        flags = [flag for option in command.params for flag in _flags_of(option)]
        surface[f"jaxvrp {name}"] = flags
    return dict(sorted(surface.items()))


def _flags_of(option: Any) -> list[str]:
    return [text for text in (*option.opts, *option.secondary_opts) if text.startswith("-")]


def _returned_objects() -> Iterator[tuple[str, Any]]:
    """Yield objects that users are handed, though the package does not export their classes."""
    instance = jaxvrp.Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=1)
    yield "check()", jaxvrp.check(instance, [[1]])
    yield "Result.stops", instance.stops()


def _describe(name: str, thing: Any) -> Iterator[tuple[str, list[str]]]:
    """Yield the surface's entries for a module, class or function, and for its members."""
    if isinstance(thing, ModuleType):
        members = getattr(thing, "__all__", None) or _names_defined_in(thing)
        for member in members:
            yield from _describe(f"{name}.{member}", getattr(thing, member))
        return
    is_constructed_by_users = not inspect.isclass(thing) or name in jaxvrp.__all__
    yield name, _parameters(thing) if is_constructed_by_users else []
    if inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        inherited = {*dir(tuple), *dir(ValueError)}
        for member in {*dir(thing), *(field.name for field in fields)} - inherited:
            if not member.startswith("_"):
                yield f"{name}.{member}", _parameters(getattr(thing, member, None))


def _names_defined_in(module: ModuleType) -> list[str]:
    return [
        name
        for name, member in vars(module).items()
        if not name.startswith("_") and getattr(member, "__module__", "") == module.__name__
    ]


def _parameters(function: Any) -> list[str]:
    """Return the parameters in order. "=" marks one with a default, and "*" a keyword only."""
    is_dataclass = inspect.isclass(function) and dataclasses.is_dataclass(function)
    try:
        signature = inspect.signature(function.__init__ if is_dataclass else function)
    except (TypeError, ValueError):
        return []
    described = []
    for name, parameter in signature.parameters.items():
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        is_optional = is_variadic or parameter.default is not parameter.empty
        is_keyword = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        if name != "self":
            prefix = "*" if is_keyword else ""
            suffix = "=" if is_optional else ""
            described.append(prefix + name + suffix)
    return described


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(rest)}" for name, rest in public_surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
