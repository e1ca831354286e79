"""Tables as CSV, Markdown and HTML. Cells are escaped, so that a user's text stays text."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxvrp.errors import printable

TableRows = Sequence[Sequence[object]]

# A spreadsheet may run a cell as a formula if it starts with = + - @, a tab or a carriage return.
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
# An underscore inside a word has no meaning, and neither has an ampersand that starts no entity.
MARKDOWN_SPECIAL_CHARACTER = re.compile(r"[\\|<>*`\[\]~$]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)")


class BoldText(str):
    """The text of a cell that is set in bold, in the formats that can do so."""


class CaptionedTable(NamedTuple):
    """A table with the words that explain it.

    Attributes:
        title: A short heading.
        caption: Sentences that say how to read the table. It may be empty.
        rows: The cells, with the header row first.
        has_footer: Whether the last row sums up the others.
    """

    title: str
    caption: str
    rows: list[list[str]]
    has_footer: bool = False

    @property
    def full_caption(self) -> str:
        """The title followed by the caption."""
        return f"{self.title}. {self.caption}" if self.caption else self.title


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """Return the rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    for row in rows:
        writer.writerow(map(_escape_formula, row))
    return text.getvalue()


def markdown(rows: TableRows) -> str:
    """Return the rows as a Markdown table. The first row is the header."""
    header, *body = (list(map(_escape_markdown, row)) for row in rows)
    separator = ["---"] * len(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, separator, *body])


def markdown_section(table: CaptionedTable) -> str:
    """Return a table in Markdown, below its title and its caption."""
    caption = f"{_escape_markdown(table.caption)}\n\n" if table.caption else ""
    return f"## {_escape_markdown(table.title)}\n\n{caption}{markdown(table.rows)}"


def html_table(rows: TableRows, caption: str) -> str:
    """Return the rows as an HTML table for a notebook. The first row is the header."""
    header, *body = rows
    table = _html_row(header, "th") + "".join(_html_row(row, "td") for row in body)
    # The two CSS classes keep a notebook from reading $ as the start of a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{_escape_html(caption)}</p>'
        f"<table>{table}</table></div>"
    )


def _html_row(row: Sequence[object], tag: str) -> str:
    cells = "".join(f"<{tag}>{_escape_html(cell)}</{tag}>" for cell in row)
    return f"<tr>{cells}</tr>"


def _escape_html(cell: object) -> str:
    text = html.escape(printable(cell))
    return f"<b>{text}</b>" if isinstance(cell, BoldText) else text


def _escape_markdown(cell: object) -> str:
    text = MARKDOWN_SPECIAL_CHARACTER.sub(r"\\\g<0>", printable(cell))  # prefix a backslash
    return f"**{text}**" if isinstance(cell, BoldText) else text


def _escape_formula(cell: object) -> object:
    looks_like_formula = isinstance(cell, str) and FORMULA_START.match(cell)
    return f"'{cell}" if looks_like_formula else cell
