"""The command line of a script that measures one of several tables."""

import sys
from collections.abc import Callable

from jaxvrp.device.settings import tune_process
from scripts.helpers.tables import Table, rewrite_tables

Measurement = Callable[[], Table]


def measure_named_table(
    usage: str | None, pages: dict[str, dict[str, Measurement]], prefix: str = ""
) -> None:
    """Measure the table that the script's only argument names, and write it into the docs.

    Args:
        usage: What to print if the arguments name no table.
        pages: For each page of the docs, its measurements by the name on the command line.
        prefix: What precedes that name in the table's marker on the page.
    """
    if len(sys.argv) != 2:
        raise SystemExit(usage)
    name = sys.argv[1]
    for page, measurements in pages.items():
        if name in measurements:
            tune_process()
            rewrite_tables(page, {prefix + name: measurements[name]()})
            return
    raise SystemExit(usage)
