"""Results go to standard output and all else to standard error, always as plain text."""

import sys

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from jaxvrp.errors import printable

NOTHING_FOUND, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show(line: str) -> None:
    print(printable(line))


def show_table(rows: list[list[str]], title: str = "", justify: JustifyMethod = "right") -> None:
    """The first row is the heading. No figure is ever cut short to fit the terminal."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in rows[0]:
        table.add_column(Text(printable(heading)), justify=justify)
    for row in rows[1:]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        show(title)
    Console(width=10_000).print(table)
