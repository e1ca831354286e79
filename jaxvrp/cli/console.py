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
LINE_WIDTH = 80
MAX_CELL_WIDTH = 34
CELL_PADDING = 3  # a space on each side of a cell, and the divider after it
UNLIMITED_WIDTH = 10_000  # wider than any table

# Exit statuses.
EXIT_FAILURE = 1  # no plan was found, a plan failed its check, or a run failed
EXIT_BAD_INPUT = 2
EXIT_UNSERVED = 3  # only with --fail-on-unserved
EXIT_INTERRUPTED = 130  # the shell's convention for Ctrl-C


def print_to_stderr(message: str) -> None:
    """Print a note, a warning or an error to standard error. It may have several lines."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_to_stdout(line: str) -> None:
    """Print one line of a result to standard output."""
    print(printable(line))


def print_wrapped(text: str, indent: str = "") -> None:
    """Print a paragraph to standard output, with its continuation lines indented further."""
    print(
        textwrap.fill(
            printable(text), LINE_WIDTH, initial_indent=indent, subsequent_indent=indent + "  "
        )
    )


def print_table(rows: list[list[str]], title: str = "", justify: JustifyMethod = "right") -> None:
    """Print a table whose first row holds the headings."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    header_row, *body = rows
    for heading in header_row:
        table.add_column(Text(printable(heading)), justify=justify)
    for row in body:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        print_to_stdout(title)
    # With the terminal's real width, the library would truncate numbers to make the table fit.
    Console(width=UNLIMITED_WIDTH).print(table)


def print_narrow_table(
    rows: list[list[str]], justify: JustifyMethod = "left", starts_with_gap: bool = True
) -> None:
    """Print a table within `LINE_WIDTH` columns, shortening long cells.

    Columns that do not fit continue in further tables, each of which repeats the first column.
    An empty line precedes each table, and the first only if `starts_with_gap` is set.
    """
    cells = [[_shortened(printable(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + CELL_PADDING for column in zip(*cells, strict=True)]

    def fit_on_a_line(columns: list[int]) -> bool:
        table_width = sum(widths[index] for index in columns) - 1  # no divider ends the line
        return table_width <= LINE_WIDTH

    repeated_column = 0
    remaining = list(range(1, len(widths)))
    needs_gap = starts_with_gap
    while remaining:
        # Each table takes at least one new column, even if that does not fit.
        columns = [repeated_column, remaining.pop(0)]
        while remaining and fit_on_a_line([*columns, remaining[0]]):
            columns.append(remaining.pop(0))
        if needs_gap:
            print()
        needs_gap = True
        print_table([[row[index] for index in columns] for row in cells], justify=justify)


def _shortened(text: str) -> str:
    if cell_len(text) <= MAX_CELL_WIDTH:
        return text
    return set_cell_size(text, MAX_CELL_WIDTH - len("...")) + "..."
