"""Write the tables of roles in docs/tables.md from the registry of fields.

    python -m scripts.generate.roles

A role, such as `demand` or `due`, says what a column of an input table means. A field is a group of
related roles, which share one row of the manual's table.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from jaxvrp.formats.fields import FIELDS

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"
HEADER = "| Role | Holds |\n| --- | --- |\n"
MAX_ROLES_LISTED = 6


def table_of_roles(table: str) -> str:
    """Return a Markdown table of the roles that columns can have in "stops" or "vehicles"."""
    fields = [field for field in FIELDS if table in field.tables]
    return HEADER + "".join(f"| {_list_roles(field.roles)} | {field.help} |\n" for field in fields)


def _list_roles(roles: Sequence[str]) -> str:
    if len(roles) <= MAX_ROLES_LISTED:
        return ", ".join(f"`{role}`" for role in roles)
    # The second role is skipped, because it only continues the first, as `y` does `x`.
    return f"`{roles[0]}`, `{roles[2]}`, `{roles[-1]}` and so on"


def with_updated_tables(page: str) -> str:
    """Return the page with its two tables of roles, for the stops and the vehicles, rewritten."""
    tables = iter(["stops", "vehicles"])
    return re.sub(re.escape(HEADER) + r"(?:\|.*\n)*", lambda _: table_of_roles(next(tables)), page)


if __name__ == "__main__":
    PAGE.write_text(with_updated_tables(PAGE.read_text("utf-8")), "utf-8")
