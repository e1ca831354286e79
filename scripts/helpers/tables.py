"""Measured tables in the docs, each between `<!-- table NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

from jaxvrp.tabular import markdown

DOCS = Path(__file__).resolve().parents[2] / "docs"


def rewrite(page: str, tables: dict[str, list[list[str]]]) -> None:
    text = (DOCS / page).read_text()
    for name, rows in tables.items():
        place = re.search(rf"<!-- table {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if place is None:
            raise SystemExit(f"docs/{page} has no place for the table {name}")
        text = text[: place.start(1)] + markdown(rows) + text[place.end(1) :]
        print(markdown(rows))
    (DOCS / page).write_text(text)
