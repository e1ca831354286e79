"""Help without Python's notation, which some releases of typer let through."""

import re
from typing import Any

from typer.core import TyperCommand


class PlainHelp(TyperCommand):
    def get_usage(self, ctx: Any) -> str:
        return _plain(super().get_usage(ctx))

    def get_help(self, ctx: Any) -> str:
        return _plain(super().get_help(ctx))


def _plain(text: str) -> str:
    text = re.sub(r"\{([^{}\s]+)\}", lambda found: found[1].upper(), text)
    return re.sub(
        r"<list\[(\w+)\]>", lambda found: f"<{found[1].lower()}>".ljust(len(found[0])), text
    )
