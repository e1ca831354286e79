"""Writes the README's figures from the docs' tables.

python -m scripts.generate.headlines
"""

import re
import textwrap
from functools import partial

from scripts.helpers import tables

README = tables.DOCS.parent / "README.md"
PLACE = re.compile(r"(?<=<!-- headlines -->\n).*?(?=<!-- end -->)", re.DOTALL)
WIDTH = 105
compared = partial(tables.read, "comparison.md")


def number(cell: str) -> float:
    return float(cell.rstrip("%").replace(",", ""))


def solomon() -> str:
    _, theirs, ours, *_ = compared("solomon")
    return (
        f"On Solomon's 56 instances, `ladder`'s front is {ours['Front gap']} from the best known "
        f"after {ours['CPU seconds']} CPU seconds. PyVRP, run for each fleet size in "
        f"{theirs['CPU seconds']} CPU seconds in all, is {theirs['Front gap']} from it. Some of "
        "those best-known points are our own."
    )


def thousand() -> str:
    *instances, total = compared("homberger-1000")
    headings = "Best known", "ladder's smallest fleet", "PyVRP's smallest fleet"
    known, ours, theirs = (total[heading].split(" / ")[0] for heading in headings)
    difference = number(total["Difference"])
    return (
        f"On {len(instances)} instances of 1,000 customers, with {instances[0]['CPU seconds']} CPU "
        f"seconds for each solver, it needs {ours} vehicles in all. The records need {known}, and "
        f"PyVRP {theirs}. Its shortest plans are {abs(difference):.1f}% "
        f"{'shorter' if difference < 0 else 'longer'} than PyVRP's."
    )


def without_windows() -> str:
    (row,) = compared("cvrp")
    ours, theirs = row["ladder's gap"], row["PyVRP's gap"]
    return (
        f"Without time windows it is {ours} from the best known and PyVRP {theirs}, on "
        f"{row['Instances']} instances with {row['CPU seconds']} CPU seconds for each solver."
    )


def fleets() -> str:
    rows = compared("fleets")
    count = sum(int(row["Instances"]) for row in rows)
    ours, theirs = (
        sum(number(row[heading]) * int(row["Instances"]) for row in rows) / count
        for heading in ("ladder's gap", "PyVRP's gap")
    )
    return (
        f"With real fleets its cheapest plans are {ours:.2f}% from the best known and PyVRP's "
        f"{theirs:.2f}%, on {count} instances with {rows[0]['CPU seconds']} CPU seconds for each "
        "solver."
    )


def shipments() -> str:
    rows = {row["Solver"]: row for row in compared("shipments")}
    ours, pyvrp, vroom = (
        f"{rows[name]['Reaches the best-known fleet']} in {rows[name]['CPU seconds']} CPU seconds"
        for name in ("ladder", "PyVRP", "VROOM")
    )
    count = rows["ladder"]["Feasible"].split()[-1]
    return (
        f"Of {count} instances with shipments, it reaches the best-known fleet on {ours} each. "
        f"PyVRP does so on {pyvrp}, and VROOM, which ends by itself, on {vroom}."
    )


def size() -> str:
    row = tables.read("speed.md", "size")[-1]
    return f"It solves {row['Customers']} customers in {row['Peak GB']} GB."


def papers() -> str:
    rows = tables.read("results.md", "papers")
    vehicles, distance = (
        sorted(number(row[heading]) for row in rows if row[heading])
        for heading in ("Vehicles", "Distance")
    )
    most = max(int(row["Left out"]) for row in rows)
    return (
        f"The five published algorithms differ from their papers by {vehicles[0]:+.0f}% to "
        f"{vehicles[-1]:+.0f}% in vehicles, and by {distance[0]:+.0f}% to {distance[-1]:+.0f}% in "
        f"distance. That leaves out up to {most} of Solomon's instances, where a paper's figure "
        "cannot be verified."
    )


def headlines() -> str:
    parts = solomon, thousand, without_windows, fleets, shipments, size, papers
    wrap = partial(textwrap.fill, width=WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(wrap(f"- {part()}") + "\n" for part in parts)


if __name__ == "__main__":
    README.write_text(PLACE.sub(lambda _: headlines(), README.read_text("utf-8")), "utf-8")
