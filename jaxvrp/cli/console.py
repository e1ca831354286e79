"""Printing to the terminal.

Results go to standard output, and messages to standard error. Control characters are escaped and
markup is never interpreted, so text from a user's file cannot affect the terminal.
"""

import sys
import textwrap

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from jaxvrp.errors import printable

# Widths, in terminal columns.
WIDTH = 80
WIDEST_CELL = 34
CELL_PADDING = 3

# Exit statuses.
NOTHING_FOUND = 1
BAD_INPUT = 2
INTERRUPTED = 130


def say(message: str) -> None:
    """Print a message, which may have several lines, to standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show(line: str) -> None:
    """Print one line of a result to standard output."""
    print(printable(line))


def show_wrapped(text: str, indent: str = "") -> None:
    """Print a paragraph to standard output, with its continuation lines indented further."""
    print(
        textwrap.fill(
            printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent + "  "
        )
    )


def show_table(rows: list[list[str]], title: str = "", justify: JustifyMethod = "right") -> None:
    """Print a table whose first row holds the headings."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in rows[0]:
        table.add_column(Text(printable(heading)), justify=justify)
    for row in rows[1:]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        show(title)
    # With the terminal's real width, rich would truncate figures to make the table fit.
    Console(width=10_000).print(table)


def show_narrow(rows: list[list[str]]) -> None:
    """Print a table within `WIDTH` columns, shortening long cells.

    Columns that do not fit continue in further tables, each of which repeats the first column.
    """
    cells = [[_shortened(printable(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + CELL_PADDING for column in zip(*cells, strict=True)]
    remaining = list(range(1, len(widths)))
    while remaining:
        columns = [0, remaining.pop(0)]
        while remaining and sum(widths[index] for index in [*columns, remaining[0]]) <= WIDTH + 1:
            columns.append(remaining.pop(0))
        print()
        show_table([[row[index] for index in columns] for row in cells], justify="left")


def _shortened(text: str) -> str:
    return text if cell_len(text) <= WIDEST_CELL else set_cell_size(text, WIDEST_CELL - 3) + "..."
