"""Results go to standard output and all else to standard error, always as plain text."""

import sys
import textwrap

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from jaxvrp.errors import printable

WIDTH, WIDEST_CELL = 80, 34  # columns of a terminal
NOTHING_FOUND, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show(line: str) -> None:
    print(printable(line))


def show_wrapped(text: str, indent: str = "") -> None:
    print(
        textwrap.fill(
            printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent + "  "
        )
    )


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


def show_narrow(rows: list[list[str]], fixed: int = 1) -> None:
    """A table within `WIDTH`: long cells are cut short, and further columns follow below."""
    cells = [[_shortened(printable(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 3 for column in zip(*cells, strict=True)]
    left = list(range(fixed, len(widths)))
    while left:
        columns = [*range(fixed), left.pop(0)]
        while left and sum(widths[at] for at in [*columns, left[0]]) <= WIDTH + 1:
            columns.append(left.pop(0))
        print()
        show_table([[row[at] for at in columns] for row in cells], justify="left")


def _shortened(text: str) -> str:
    return text if cell_len(text) <= WIDEST_CELL else set_cell_size(text, WIDEST_CELL - 3) + "..."
