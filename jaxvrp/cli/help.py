"""Help pages without the Python notation that some releases of Typer print."""

import re
from typing import Any

from typer.core import TyperCommand

NAME_IN_BRACES = re.compile(r"\{(?P<name>[^{}\s]+)\}")  # "{file}"
ARGUMENTS_SECTION = re.compile(r"^Arguments:\n(?:.+\n)+", re.MULTILINE)  # up to the next empty line
ARGUMENT_NAME = re.compile(r"^  [a-z_]+", re.MULTILINE)  # the first word of an entry there
LIST_TYPE = re.compile(r"<list\[(?P<item>\w+)\]>")  # "<list[Path]>"


class PlainHelp(TyperCommand):
    """A command whose help shows `{file}` as `FILE`, and `<list[Path]>` as `<path>`."""

    def get_usage(self, ctx: Any) -> str:
        return _without_python_notation(super().get_usage(ctx))

    def get_help(self, ctx: Any) -> str:
        return _without_python_notation(super().get_help(ctx))


def _with_capital_names(section: str) -> str:
    """Return the section on arguments with their names in capitals, as the usage line has them."""
    return ARGUMENT_NAME.sub(lambda match: match[0].upper(), section)


def _without_python_notation(text: str) -> str:
    text = NAME_IN_BRACES.sub(lambda match: match["name"].upper(), text)
    text = ARGUMENTS_SECTION.sub(lambda match: _with_capital_names(match[0]), text)
    # Pad to the original width, so that the help's columns stay aligned.
    return LIST_TYPE.sub(lambda match: f"<{match['item'].lower()}>".ljust(len(match[0])), text)
