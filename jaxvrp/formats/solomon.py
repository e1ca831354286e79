"""Solomon's format: the fleet and its capacity, then seven columns for each stop."""

import re
from itertools import islice

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.numbers import is_number, number, plain_id
from jaxvrp.formats.options import Options
from jaxvrp.formats.text import lines_of, numbered_lines
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS, require_size

COLUMNS = "x", "y", "the demand", "the ready time", "the due date", "the service time"
HEADING = re.compile(r"cust\D{0,12}x\D{0,12}y\D{0,12}demand\s+ready\D{0,9}due\D{0,9}serv", re.I)
LABELLED = re.compile(r"(vehicles?(?: number)?|number|capacity)[ :=]+(\S+)", re.I)
FLEET_HEADING = re.compile(r"^[ \t]*number[ \t]+capacity\b", re.I | re.M)
OPENING_LINES = 30
MOST_LINES = 10 * MOST_CUSTOMERS  # with room for comments


def recognises(text: str) -> bool:
    """By its headings, or by rows of seven under no heading that could mean something else."""
    opening = text[:20_000]
    previous: list[str] = []
    for words in islice(filter(None, map(str.split, opening.split("\n"))), OPENING_LINES):
        if FLEET_HEADING.match(" ".join(words)):
            return True
        if _is_stop(words):
            headed = len(previous) < 4 or bool(HEADING.search(" ".join(previous)))
            return headed and (
                bool(FLEET_HEADING.search(opening)) or not _is_a_table_with_tabs(text)
            )
        if len(words) >= 4 or len(previous) < 4:
            previous = words
    return False


def parse(text: str, options: Options) -> Draft:
    if options.ignore:
        raise InputError("--ignore applies to tables and VRPLIB files; here every column is used")
    lines = [(n, line.split(maxsplit=99)) for n, line in numbered_lines(text, MOST_LINES)]
    skipped = [str(n) for n, words in lines if words[0][0] == "#" and _begins_stops(words)]
    lines = [(n, words) for n, words in lines if words[0][0] != "#" and words != ["EOF"]]
    first = next((i for i, (_, words) in enumerate(lines) if _begins_stops(words)), len(lines))
    stops = lines[first:]
    if not stops:
        raise InputError("no stops follow the headings; list the depot, then the customers")
    require_size(len(stops) - 1)
    header = _header(lines[:first], len(stops) - 1)
    x, y, demand, ready, due, service = zip(*(_stop(*line) for line in stops), strict=True)
    columns = {"demand": demand, "ready": ready, "due": due, "service": service}
    ids = [plain_id(words[0]) for _, words in stops]
    fields = header | columns | {"ids": ids, "coordinates": list(zip(x, y, strict=True))}
    warnings = [f"left out line {', '.join(skipped[:8])} (it begins with #)"] if skipped else []
    return Draft("Solomon", fields, warnings=warnings)


def write(instance: Instance) -> str:
    """An instance with plane coordinates, in this format."""
    assert instance.coordinates is not None
    columns = (
        *instance.coordinates.T,
        instance.demand,
        instance.ready,
        instance.due,
        instance.service,
    )
    rows = [
        f"{stop:>8}" + "".join(f" {column[row]:10.15g}" for column in columns)
        for row, stop in enumerate(instance.ids)
    ]
    fleet = f"{instance.vehicles or instance.customers:6} {instance.capacity:12.15g}"
    heading = "CUST NO.    XCOORD.    YCOORD.     DEMAND READY TIME   DUE DATE SERVICE TIME"
    lines = (
        instance.name,
        "",
        "VEHICLE",
        "NUMBER     CAPACITY",
        fleet,
        "",
        "CUSTOMER",
        heading,
        *rows,
    )
    return "\n".join(lines) + "\n"


def _is_a_table_with_tabs(text: str) -> bool:
    """Solomon's cells hold no spaces, and none is empty."""
    lines = islice(lines_of(text), MOST_LINES)
    rows = [cells for line in lines if len(cells := line.split("\t")) >= 7]
    headed = rows and not is_number(rows[0][1].strip() or "0") and not rows[0][2].strip().isdigit()
    return bool(headed) and any(
        len(cells) == len(rows[0])
        and any(len(cell.split()) != 1 for cell in cells[:7])
        and len(" ".join(cells).split()) != 7
        for cells in rows[1:]
    )


def _is_stop(words: list[str]) -> bool:
    return len(words) == 7 and all(map(is_number, words[1:]))


def _begins_stops(words: list[str]) -> bool:
    """Looser than `_is_stop`, so that a damaged depot is reported and not skipped as a title."""
    return sum(map(is_number, words)) >= 4


def _stop(line: int, words: list[str]) -> list[float]:
    if len(words) != 7:
        raise InputError(
            f"line {line} has {len(words)} values ({quoted(' '.join(words))}); a stop needs 7: "
            "id, x, y, demand, ready time, due date and service time"
        )
    return [number(word, line, what) for word, what in zip(words[1:], COLUMNS, strict=True)]


def _header(lines: list[tuple[int, list[str]]], customers: int) -> dict[str, object]:
    fields: dict[str, object] = {}
    figures: list[tuple[int, list[str]]] = []
    under_heading = False
    for line, words in lines:
        text = " ".join(words)
        labelled = LABELLED.fullmatch(text)
        if under_heading or all(map(is_number, words)):
            figures.append((line, words))
        elif labelled and is_number(labelled[2]):
            name = "capacity" if labelled[1].lower() == "capacity" else "vehicles"
            fields[name] = number(labelled[2], line, name)
        elif len(words) >= 6 and "demand" in text.lower() and not HEADING.search(text):
            raise InputError(
                f"line {line}: the columns are not in Solomon's order (id, x, y, demand, ready "
                "time, due date, service time); reorder them, or save the table as CSV"
            )
        elif line == lines[0][0] and not re.match(r"vehicles?$|number\b|cust", text, re.I):
            fields["name"] = text
        under_heading = bool(FLEET_HEADING.match(text))
    return fields | _fleet(figures, customers)


def _fleet(lines: list[tuple[int, list[str]]], customers: int) -> dict[str, object]:
    """Either "vehicles capacity", or the capacity and then the number of customers."""
    shape = [len(words) for _, words in lines]
    if not lines:
        return {}
    line, words = lines[-1]
    if shape in ([2], [1, 2]):  # a name may be a number
        vehicles = number(words[0], line, "the number of vehicles")
        return {"vehicles": vehicles, "capacity": number(words[1], line, "the capacity")}
    if shape == [1, 1]:
        if number(words[0], line, "the number of customers") not in (customers, customers + 1):
            raise InputError(
                f"line {line} announces {words[0]} customers, but {customers} follow; "
                "is the file cut short?"
            )
        return {"capacity": number(lines[0][1][0], lines[0][0], "the capacity")}
    raise InputError(
        f"line {line}: cannot tell the fleet from {quoted(' '.join(words))}; "
        "write the number of vehicles and the capacity on one line"
    )
