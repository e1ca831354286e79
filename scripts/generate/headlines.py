"""Write the README's table of figures from the tables of the manual.

python -m scripts.generate.headlines
"""

import re
from functools import partial

from jaxvrp.tabular import markdown
from scripts.helpers import tables

README = tables.DOCS.parent / "README.md"
# The part of the README that holds the table.
HEADLINES_PATTERN = re.compile(r"(?<=<!-- headlines -->\n).*?(?=<!-- end -->)", re.DOTALL)
HEADINGS = ["Instances", "Measure", "CPU seconds per instance", "ladder", "PyVRP"]
read_comparison = partial(tables.read_table, "comparison.md")


def parse_number(cell: str) -> float:
    return float(cell.rstrip("%").replace(",", ""))


def solomon_row() -> list[str]:
    _best_known, pyvrp, ladder, *_shorter_budgets = read_comparison("solomon")
    gaps = ladder["Front gap"], pyvrp["Front gap"]
    return ["Solomon's 56, with 100 customers", "Front gap", ladder["CPU seconds"], *gaps]


def homberger_row() -> list[str]:
    *instances, total = read_comparison("homberger-1000")
    headings = "Best known", "ladder's smallest fleet", "PyVRP's smallest fleet"
    # Each of these cells is "vehicles / distance".
    known, *fleet_sizes = (total[heading].split(" / ")[0] for heading in headings)
    label = f"{len(instances)} of Gehring and Homberger's, with 1,000 customers"
    measure = f"Vehicles in all (best known: {known})"
    return [label, measure, instances[0]["CPU seconds"], *fleet_sizes]


def mean_gaps_row(table: str, description: str) -> list[str]:
    """Return a row with both solvers' gaps, averaged over all instances of a table's sets."""
    rows = read_comparison(table)
    count = sum(int(row["Instances"]) for row in rows)
    gaps = []
    for heading in "ladder's gap", "PyVRP's gap":
        total = sum(parse_number(row[heading]) * int(row["Instances"]) for row in rows)
        gaps.append(f"{total / count:.2f}%")
    return [f"{count} {description}", "Gap", rows[0]["CPU seconds"], *gaps]


def shipments_row() -> list[str]:
    rows = {row["Solver"]: row for row in read_comparison("shipments")}
    count = rows["ladder"]["Feasible plans"].split()[-1]  # the cell reads like "11 of 12"
    fleets_reached = [
        rows[solver]["Reaches the best-known fleet"] for solver in ("ladder", "PyVRP")
    ]
    label = f"{count} of Li and Lim's and Sartori and Buriol's, with pickup and delivery"
    return [label, "Best-known fleets reached", rows["ladder"]["CPU seconds"], *fleets_reached]


def wholesaler_row() -> list[str]:
    figures = {row["Measure"]: row["Figure"] for row in tables.read_table("speed.md", "wholesaler")}
    label = "A made-up wholesaler's day, with 160 orders, breaks and reloads"
    return [label, "Search steps per CPU second", "", figures["Steps per CPU second"], ""]


def headlines() -> str:
    """Return the README's table in Markdown."""
    rows = [
        solomon_row(),
        homberger_row(),
        mean_gaps_row("cvrp", "of Uchoa et al.'s X set, without time windows"),
        mean_gaps_row("fleets", "from PyVRP's collection, with fleet rules"),
        shipments_row(),
        wholesaler_row(),
    ]
    return markdown([HEADINGS, *rows])


if __name__ == "__main__":
    README.write_text(
        HEADLINES_PATTERN.sub(lambda _: headlines(), README.read_text("utf-8")), "utf-8"
    )
