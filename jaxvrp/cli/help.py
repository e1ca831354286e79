"""Help pages without the Python notation that some releases of Typer print."""

import re
from typing import Any

from typer.core import TyperCommand

NAME_IN_BRACES = re.compile(r"\{([^{}\s]+)\}")
LIST_TYPE = re.compile(r"<list\[(\w+)\]>")


class PlainHelp(TyperCommand):
    """A command whose help shows `{file}` as `FILE`, and `<list[Path]>` as `<path>`."""

    def get_usage(self, ctx: Any) -> str:
        return _without_python_notation(super().get_usage(ctx))

    def get_help(self, ctx: Any) -> str:
        return _without_python_notation(super().get_help(ctx))


def _without_python_notation(text: str) -> str:
    text = NAME_IN_BRACES.sub(lambda match: match[1].upper(), text)
    # Pad to the original width, so that the help's columns stay aligned.
    return LIST_TYPE.sub(lambda match: f"<{match[1].lower()}>".ljust(len(match[0])), text)
