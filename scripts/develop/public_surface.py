"""Print the public surface of the jaxvrp that Python imports, as JSON.

The surface is every name, parameter and command-line option on which users can rely. At a release,
store it with the earlier surfaces, which the tests require later code to keep:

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
from jaxvrp.cli import build_app

# For each public name, its parameters or its command-line options. The list may be empty.
Surface = dict[str, list[str]]


def public_surface() -> Surface:
    """Return every exported name, attribute and command, sorted."""
    surface: Surface = {}
    for name in jaxvrp.__all__:
        surface.update(_describe(name, getattr(jaxvrp, name)))
    for name, returned_object in _returned_objects():
        surface.update(_describe(name, type(returned_object)))
    command_group: Any = typer.main.get_command(build_app())
    for name, command in command_group.commands.items():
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


def _describe(name: str, definition: Any) -> Iterator[tuple[str, list[str]]]:
    """Yield the surface's entries for a module, class or function, and for its members."""
    if isinstance(definition, ModuleType):
        members = getattr(definition, "__all__", None) or _names_defined_in(definition)
        for member in members:
            yield from _describe(f"{name}.{member}", getattr(definition, member))
        return
    # Users construct only the classes in `jaxvrp.__all__`, so other constructors are not public.
    is_called_by_users = not inspect.isclass(definition) or name in jaxvrp.__all__
    yield name, _parameters(definition) if is_called_by_users else []
    if inspect.isclass(definition):
        fields = dataclasses.fields(definition) if dataclasses.is_dataclass(definition) else ()
        inherited = {*dir(tuple), *dir(ValueError)}  # by named tuples and by errors
        for member in {*dir(definition), *(field.name for field in fields)} - inherited:
            if not member.startswith("_"):
                yield f"{name}.{member}", _parameters(getattr(definition, member, None))


def _names_defined_in(module: ModuleType) -> list[str]:
    return [
        name
        for name, member in vars(module).items()
        if not name.startswith("_") and getattr(member, "__module__", "") == module.__name__
    ]


def _parameters(function: Any) -> list[str]:
    """Return the names of the parameters in order, or an empty list if it is not callable.

    An optional parameter ends with "=", and a keyword-only parameter begins with "*".
    """
    is_dataclass = inspect.isclass(function) and dataclasses.is_dataclass(function)
    try:
        signature = inspect.signature(function.__init__ if is_dataclass else function)
    except (TypeError, ValueError):
        return []
    descriptions = []
    for name, parameter in signature.parameters.items():
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        is_optional = is_variadic or parameter.default is not parameter.empty
        is_keyword = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        if name != "self":
            prefix = "*" if is_keyword else ""
            suffix = "=" if is_optional else ""
            descriptions.append(prefix + name + suffix)
    return descriptions


if __name__ == "__main__":
    entries = public_surface().items()
    lines = (f"{json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in entries)
    print("{\n" + ",\n".join(lines) + "\n}")
