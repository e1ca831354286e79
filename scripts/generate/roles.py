"""Write the tables of roles in docs/tables.md from the registry of fields.

python -m scripts.generate.roles
"""

import re
from pathlib import Path

from jaxvrp.formats.fields import FIELDS

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"
HEADER = "| Role | Holds |\n| --- | --- |\n"
MOST_ROLES_LISTED = 6


def table_of_roles(table: str) -> str:
    rows = []
    for field in FIELDS:
        if table in field.tables:
            is_long = len(field.roles) > MOST_ROLES_LISTED
            shown = (field.roles[0], field.roles[2], field.roles[-1]) if is_long else field.roles
            roles = ", ".join(f"`{role}`" for role in shown) + (" and so on" if is_long else "")
            rows.append(f"| {roles} | {field.help} |\n")
    return HEADER + "".join(rows)


def updated(page: str) -> str:
    """Return the page with its two tables of roles, for the stops and the vehicles, rewritten."""
    tables = iter(["stops", "vehicles"])
    return re.sub(re.escape(HEADER) + r"(?:\|.*\n)*", lambda _: table_of_roles(next(tables)), page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
