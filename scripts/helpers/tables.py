"""Measured tables in the docs, each between `<!-- table NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

from jaxvrp.tabular import markdown

DOCS = Path(__file__).resolve().parents[2] / "docs"


def rewrite(page: str, tables: dict[str, list[list[str]]]) -> None:
    text = (DOCS / page).read_text("utf-8")
    for name, rows in tables.items():
        place = _place(text, page, name)
        text = text[: place.start(1)] + markdown(rows) + text[place.end(1) :]
        print(markdown(rows))
    (DOCS / page).write_text(text, "utf-8")


def read(page: str, name: str) -> list[dict[str, str]]:
    """Each row by its headings."""
    lines = _place((DOCS / page).read_text("utf-8"), page, name)[1].splitlines()
    headings, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _place(text: str, page: str, name: str) -> re.Match[str]:
    place = re.search(rf"<!-- table {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
    if place is None:
        raise SystemExit(f"docs/{page} has no place for the table {name}")
    return place
