"""Tables as CSV, Markdown, LaTeX and HTML. Cells are escaped, so that a user's text stays text."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence

from jaxvrp.errors import printable

TableRows = Sequence[Sequence[object]]

# A spreadsheet may run a cell as a formula if it starts with = + - @, a tab or a carriage return.
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
MARKDOWN_SPECIAL_CHARACTER = re.compile(r"[\\|<>*`\[\]]")
LATEX_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # At the start of a row, these two would be read as arguments of the previous row's line break.
    | {sign: f"{{{sign}}}" for sign in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow(map(_escape_formula, row))
    return text.getvalue()


def markdown(rows: TableRows) -> str:
    """Return the rows as a Markdown table. The first row is the header."""
    header, *body = (list(map(_escape_markdown, row)) for row in rows)
    separator = ["---"] * len(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, separator, *body])


def latex(rows: TableRows, caption: str) -> str:
    """Return the rows as a LaTeX `longtable`. The first row is the header of every page."""
    header, *body = (" & ".join(map(_escape_latex, row)) + r" \\" for row in rows)
    alignment = "l" + "r" * (len(rows[0]) - 1)  # row labels to the left, figures to the right
    page_head = [r"\toprule", header, r"\midrule"]
    lines = [
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"\caption{{{_escape_latex(caption)}}} \\",
        *page_head,
        r"\endfirsthead",
        *page_head,
        r"\endhead",
        *body,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "".join(f"{line}\n" for line in lines)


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
    return html.escape(printable(cell))


def _escape_markdown(cell: object) -> str:
    return MARKDOWN_SPECIAL_CHARACTER.sub(r"\\\g<0>", printable(cell))  # prefix a backslash


def _escape_latex(cell: object) -> str:
    return printable(cell).translate(LATEX_ESCAPES)


def _escape_formula(cell: object) -> object:
    looks_like_formula = isinstance(cell, str) and FORMULA_START.match(cell)
    return f"'{cell}" if looks_like_formula else cell
