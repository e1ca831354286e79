"""Write the README's table of figures from the tables of the manual.

python -m scripts.generate.headlines
"""

import re
import statistics
from functools import partial

from jaxvrp.tabular import markdown
from scripts.helpers import tables

README = tables.DOCS.parent / "README.md"
# The part of the README that holds the table.
HEADLINES_PATTERN = re.compile(r"(?<=<!-- headlines -->\n).*?(?=<!-- end -->)", re.DOTALL)
HEADINGS = ["Instances", "Measure", "CPU seconds per instance", "ladder", "PyVRP"]
GAP_HEADINGS = "ladder's gap", "PyVRP's gap"
read_comparison = partial(tables.read_table, "comparison.md")


def parse_number(cell: str) -> float:
    return float(cell.rstrip("%").replace(",", ""))


def mean_gap(rows: list[dict[str, str]], heading: str) -> float:
    """Return the mean of a column of gaps over all instances, where each row is a set."""
    total = sum(parse_number(row[heading]) * int(row["Instances"]) for row in rows)
    return total / sum(int(row["Instances"]) for row in rows)


def with_spread(set_name: str, figure: str) -> str:
    """Return `ladder`'s mean and range over the seeds, or `figure` if a set has only that."""
    for row in read_comparison("spread"):
        if row["Set"] == set_name:
            cells = [cell for heading, cell in row.items() if heading.startswith("Seed")]
            least, *_, most = sorted(cells, key=parse_number)
            mean = statistics.mean(map(parse_number, cells))
            decimals = len(least.rstrip("%").partition(".")[2])
            mean_text = f"{mean:.{decimals}f}%" if least.endswith("%") else f"{round(mean, 1):g}"
            return f"{mean_text} ({least} to {most})"
    return figure


def solomon_row() -> list[str]:
    _best_known, pyvrp, ladder, *_shorter_budgets = read_comparison("solomon")
    gaps = with_spread("solomon", ladder["Front gap"]), pyvrp["Front gap"]
    return ["Solomon's 56, with 100 customers", "Front gap", ladder["CPU seconds"], *gaps]


def homberger_row() -> list[str]:
    *instances, total = read_comparison("homberger-1000")
    headings = "Best known", "ladder's smallest fleet", "PyVRP's smallest fleet"
    # Each of these cells is "vehicles / distance".
    known, ladder, pyvrp = (total[heading].split(" / ")[0] for heading in headings)
    label = f"{len(instances)} of Gehring and Homberger's, with 1,000 customers"
    measure = f"Vehicles in all (best known: {known})"
    return [
        label,
        measure,
        instances[0]["CPU seconds"],
        with_spread("homberger-1000", ladder),
        pyvrp,
    ]


def mean_gaps_row(table: str, description: str) -> list[str]:
    """Return a row with both solvers' gaps, averaged over all instances of a table's sets."""
    rows = read_comparison(table)
    count = sum(int(row["Instances"]) for row in rows)
    ladder, pyvrp = (f"{mean_gap(rows, heading):.2f}%" for heading in GAP_HEADINGS)
    cpu_seconds = rows[0]["CPU seconds"]
    return [f"{count} {description}", "Gap", cpu_seconds, with_spread(table, ladder), pyvrp]


def shipments_row() -> list[str]:
    rows = {row["Solver"]: row for row in read_comparison("shipments")}
    count = rows["ladder"]["Feasible plans"].split()[-1]  # the cell reads like "11 of 12"
    ladder, pyvrp = (rows[solver]["Reaches the best-known fleet"] for solver in ("ladder", "PyVRP"))
    fleets_reached = with_spread("shipments", ladder), pyvrp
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
