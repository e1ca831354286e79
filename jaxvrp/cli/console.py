"""Printing to the terminal.

Results go to standard output, and messages to standard error. Control characters are escaped and
markup is never interpreted, so text from a user's file cannot affect the terminal.
"""

import sys
import textwrap
from collections.abc import Collection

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
    print(_fill(printable(text), indent, break_long_words=True))


def print_note(text: str) -> None:
    """Print a paragraph to standard error. A long path stays whole, so that it can be copied."""
    print(_fill(printable(text), indent="", break_long_words=False), file=sys.stderr)


def _fill(text: str, indent: str, break_long_words: bool) -> str:
    """Return a paragraph whose lines fit `LINE_WIDTH` columns. Some characters take two."""
    for width in range(LINE_WIDTH, LINE_WIDTH // 2 - 1, -1):
        lines = textwrap.wrap(
            text,
            width,
            initial_indent=indent,
            subsequent_indent=indent + "  ",
            break_long_words=break_long_words,
            break_on_hyphens=False,  # ids and options have hyphens
        )
        if all(cell_len(line) <= LINE_WIDTH or len(line) > width for line in lines):
            break
    return "\n".join(lines)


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


def print_wrapped_table(rows: list[list[str]], left_headings: Collection[str] = ()) -> None:
    """Print a table within `LINE_WIDTH` columns, by wrapping the cells of its widest columns.

    The columns with `left_headings` are aligned left, and the others right.
    """
    widths = _column_widths(rows)
    while _table_width(widths) > LINE_WIDTH:
        widths[widths.index(max(widths))] -= 1
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    header_row, *body = rows
    for heading, width in zip(header_row, widths, strict=True):
        justify: JustifyMethod = "left" if heading in left_headings else "right"
        table.add_column(Text(printable(heading)), justify=justify, width=width, overflow="fold")
    for row in body:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=UNLIMITED_WIDTH).print(table)


def print_split_table(rows: list[list[str]], text_headings: Collection[str] = ()) -> None:
    """Print every cell of a table in full, within `LINE_WIDTH` columns.

    Columns that do not fit continue in further tables, each of which repeats the first column.
    The columns with `text_headings` then come last, and are aligned left.
    """
    widths = _column_widths(rows)
    if _table_width(widths) <= LINE_WIDTH:
        print_table(rows)
        return
    text_columns = [index for index, heading in enumerate(rows[0]) if heading in text_headings]
    figure_columns = [index for index in range(1, len(widths)) if index not in text_columns]
    groups = _group_columns(widths, figure_columns) + _group_columns(widths, text_columns)
    for position, columns in enumerate(groups):
        if position:
            print()
        print_wrapped_table([[row[index] for index in columns] for row in rows], text_headings)


def _column_widths(rows: list[list[str]]) -> list[int]:
    columns = zip(*rows, strict=True)
    return [max(cell_len(printable(cell)) for cell in column) for column in columns]


def _table_width(column_widths: list[int]) -> int:
    return sum(column_widths) + CELL_PADDING * len(column_widths) - 1  # no divider ends the line


def _group_columns(widths: list[int], columns: list[int]) -> list[list[int]]:
    """Return the columns in groups that fit on a line, each with column 0 in front.

    A group has at least one of `columns`, even if that does not fit.
    """
    groups: list[list[int]] = []
    for column in columns:
        if groups and _table_width([widths[i] for i in (*groups[-1], column)]) <= LINE_WIDTH:
            groups[-1].append(column)
        else:
            groups.append([0, column])
    return groups


def print_narrow_table(
    rows: list[list[str]], justify: JustifyMethod = "left", starts_with_gap: bool = True
) -> None:
    """Print a table within `LINE_WIDTH` columns, shortening long cells.

    Columns that do not fit continue in further tables, each of which repeats the first column.
    An empty line precedes each table, and the first only if `starts_with_gap` is set.
    """
    cells = [[_shortened(printable(cell)) for cell in row] for row in rows]
    widths = _column_widths(cells)
    for position, columns in enumerate(_group_columns(widths, list(range(1, len(widths))))):
        if position or starts_with_gap:
            print()
        print_table([[row[index] for index in columns] for row in cells], justify=justify)


def _shortened(text: str) -> str:
    if cell_len(text) <= MAX_CELL_WIDTH:
        return text
    return set_cell_size(text, MAX_CELL_WIDTH - len("...")) + "..."
