"""The meaning of `-` on the command line: standard input for an input, standard output otherwise.

The *texts* of a command are its values as the user wrote them, by the parameter's name. They are
needed because a `Path` does not tell `-` from `./-`, which names a file.
"""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

from jaxvrp.cli.parameters import Parameter
from jaxvrp.cli.streams import standard_input, standard_output
from jaxvrp.errors import InputError

# The parser would take the argument "-.csv" for an option, so it is given another first character.
DISGUISED_DASH = "\N{SMALL HYPHEN-MINUS}"
DASH = re.compile(rf"(-|{DISGUISED_DASH}(?=\.))(?P<suffix>(\.[A-Za-z]+)*)")


class Dash(NamedTuple):
    """One `-` among a command's values."""

    parameter: Parameter
    position: int  # among the values of a repeatable parameter
    suffix: str  # such as ".csv" for "-.csv"


def with_disguised_dashes(arguments: list[str]) -> list[str]:
    """Disguise arguments such as "-.csv", so that the parser takes them as values."""
    return [
        DISGUISED_DASH + text[1:] if text != "-" and DASH.fullmatch(text) else text
        for text in arguments
    ]


def find_dashes(parameters: list[Parameter], texts: Mapping[str, Any]) -> list[Dash]:
    """Return the values that stand for a standard stream. Raise if the streams cannot serve."""
    dashes = []
    for parameter in parameters:
        for position, text in enumerate(parameter.paths_in(texts)):
            if match := DASH.fullmatch(text):
                dashes.append(Dash(parameter, position, match["suffix"]))

    inputs = [dash.parameter.label for dash in dashes if dash.parameter.is_input]
    outputs = [dash.parameter.label for dash in dashes if dash.parameter.output_suffix]
    for dash in dashes:
        if dash.parameter.label not in inputs + outputs:
            raise InputError(
                f"{dash.parameter.label} cannot be -, because it names a folder, or a file that is "
                "written and read again; give a path"
            )
    for labels, stream in (inputs, "input"), (outputs, "output"):
        if len(labels) > 1:
            raise InputError(
                f"- is given for {' and '.join(labels)}, but standard {stream} carries only one "
                "file; give a path for all but one"
            )
    return dashes


def with_streams(values: Mapping[str, Any], dashes: list[Dash], stack: ExitStack) -> dict[str, Any]:
    """Return a command's values with a stream for each dash. The stack closes the streams."""
    values = dict(values)
    # The output comes first, so that an unusable one is refused without waiting for the input.
    for parameter, position, suffix in sorted(dashes, key=lambda dash: dash.parameter.is_input):
        stream: Any
        if parameter.output_suffix:
            stream = stack.enter_context(standard_output(suffix or parameter.output_suffix))
        else:
            stream = stack.enter_context(standard_input(parameter.label))
        if parameter.is_repeatable:
            values[parameter.name] = list(values[parameter.name])
            values[parameter.name][position] = stream
        else:
            values[parameter.name] = stream
    return values
