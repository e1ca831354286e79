"""The command line of a script that measures one of several tables."""

import sys
from collections.abc import Callable

from jaxvrp.device.settings import tune_process
from scripts.helpers.tables import rewrite

Measurement = Callable[[], list[list[str]]]


def measure_one(
    usage: str | None, pages: dict[str, dict[str, Measurement]], prefix: str = ""
) -> None:
    """Rewrite the table that the only argument names. In the docs its name follows the prefix."""
    for page, tables in pages.items():
        if len(sys.argv) == 2 and (name := sys.argv[1]) in tables:
            tune_process()
            rewrite(page, {prefix + name: tables[name]()})
            return
    raise SystemExit(usage)
