"""Tables for spreadsheets, Markdown, LaTeX and notebooks, in which a user's text stays text."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence

from jaxvrp.errors import printable

Rows = Sequence[Sequence[object]]
IN_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # at the start of a row, these would extend the last
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def markdown(rows: Rows) -> str:
    """The first row is the heading."""
    heading, *body = (
        [re.sub(r"[\\|<>*`\[\]]", r"\\\g<0>", printable(c)) for c in row] for row in rows
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, ["---"] * len(heading), *body])


def latex(rows: Rows, caption: str) -> str:
    """The first row is the heading, which a long table repeats on each page."""
    heading, *body = (" & ".join(map(_typeset, row)) + r" \\" for row in rows)
    head = [r"\toprule", heading, r"\midrule"]
    lines = [
        rf"\begin{{longtable}}{{l{'r' * (len(rows[0]) - 1)}}}",
        rf"\caption{{{_typeset(caption)}}} \\",
        *(*head, r"\endfirsthead", *head, r"\endhead"),
        *body,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "".join(f"{line}\n" for line in lines)


def html_table(rows: Rows, caption: str) -> str:
    """The first row is the heading. The classes keep a notebook from reading $ as mathematics."""
    lines = (
        "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * (len(rows) - 1), rows, strict=True)
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(printable(caption))}</p>'
        f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table></div>"
    )


def _typeset(cell: object) -> str:
    return printable(cell).translate(IN_LATEX)


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if risky else cell
