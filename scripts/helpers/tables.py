"""The measured tables in the docs. Each lies between `<!-- table NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

from jaxvrp.tabular import markdown

DOCS = Path(__file__).resolve().parents[2] / "docs"
Table = list[list[str]]  # the headings, then the rows


def rewrite_tables(page: str, tables: dict[str, Table]) -> None:
    """Replace the named tables on a page of the docs, and print them."""
    text = (DOCS / page).read_text("utf-8")
    for name, rows in tables.items():
        start, end = _find_table(text, page, name).span(1)
        text = text[:start] + markdown(rows) + text[end:]
        print(markdown(rows))
    (DOCS / page).write_text(text, "utf-8")


def read_table(page: str, name: str) -> list[dict[str, str]]:
    """Return the rows of a table in the docs, each as a mapping from heading to cell."""
    text = (DOCS / page).read_text("utf-8")
    lines = _find_table(text, page, name)[1].splitlines()
    headings, _separator, *rows = map(_split_cells, lines)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _split_cells(line: str) -> list[str]:
    return [cell.strip() for cell in line[1:-1].split("|")]


def _find_table(text: str, page: str, name: str) -> re.Match[str]:
    match = re.search(rf"<!-- table {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
    if match is None:
        raise SystemExit(f"docs/{page} has no marker <!-- table {name} --> to hold that table")
    return match
