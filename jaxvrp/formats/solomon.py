"""Read and write Solomon's format: the fleet size and capacity, then seven columns per stop."""

import re
from itertools import islice

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.numbers import is_number, parse_number, plain_id
from jaxvrp.formats.options import Options
from jaxvrp.formats.text import numbered_lines, split_lines
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS, require_size

SplitLines = list[tuple[int, list[str]]]  # each line's number in the file, and its words

COLUMN_COUNT = 7
VALUE_COLUMNS = "x", "y", "the demand", "the ready time", "the due date", "the service time"
# The header row of the stops, or a variant of it:
# "CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME".
STOPS_HEADER = re.compile(
    r"cust\D{0,12}x\D{0,12}y\D{0,12}demand\s+ready\D{0,9}due\D{0,9}serv", re.I
)
FLEET_HEADER = re.compile(r"^[ \t]*number[ \t]+capacity\b", re.I | re.M)  # "NUMBER  CAPACITY"
# A line such as "VEHICLE NUMBER 25" or "Capacity: 200".
LABELLED_VALUE = re.compile(
    r"(?P<label>vehicles?(?: number)?|number|capacity)[ :=]+(?P<value>\S+)", re.I
)
# The start of any standard line of titles, which must not be taken for the instance's name.
ANY_HEADER = re.compile(r"vehicles?$|number\b|cust", re.I)
# The format is recognised from this many characters and lines at the start of a text.
OPENING_CHARACTERS = 20_000
OPENING_LINES = 30
MAX_LINES = 10 * MAX_CUSTOMERS  # this leaves room for comments
MAX_SPLITS = 99  # an overlong line is split no further than this, since it is wrong anyway
MIN_NUMBERS_IN_STOP = 4  # a line with most of the seven numbers was probably meant as a stop
MIN_WORDS_IN_HEADINGS = 4  # a shorter line above the stops is a title, not their column headings
MIN_WORDS_IN_STOPS_HEADER = COLUMN_COUNT - 1  # a shorter line with "demand" may be a title
MAX_LISTED_LINES = 8  # a warning lists at most this many line numbers


def recognises(text: str) -> bool:
    """Return whether the text looks like Solomon's format.

    It must have the line "NUMBER CAPACITY", or rows of seven values. If such rows have column
    headings that are not Solomon's, or need tabs to be split, the text is an ordinary table.
    """
    opening = text[:OPENING_CHARACTERS]
    lines = filter(None, map(str.split, opening.split("\n")))
    column_headings: list[str] = []  # the last line that is long enough to head the columns
    for words in islice(lines, OPENING_LINES):
        if FLEET_HEADER.match(" ".join(words)):
            return True
        if _is_stop(words):
            if column_headings and not STOPS_HEADER.search(" ".join(column_headings)):
                return False
            if FLEET_HEADER.search(opening):  # "NUMBER CAPACITY" follows further down
                return True
            return not _is_tab_separated_table(text)
        if len(words) >= MIN_WORDS_IN_HEADINGS:
            column_headings = words
    return False


def parse(text: str, options: Options) -> Draft:
    """Return the draft of the instance in a text of Solomon's format."""
    if options.ignore:
        raise InputError("--ignore does not apply to this format, in which every column is used")
    lines, warnings = _lines_without_comments(text)
    stop_indices = (index for index, (_, words) in enumerate(lines) if _resembles_stop(words))
    depot_index = next(stop_indices, None)
    if depot_index is None:
        raise InputError("no stops follow the headings; list the depot, then the customers")
    stop_lines = lines[depot_index:]
    customer_count = len(stop_lines) - 1
    require_size(customer_count)

    preamble_fields = _parse_preamble(lines[:depot_index], customer_count)
    stops = [_parse_stop(line, words) for line, words in stop_lines]
    x, y, demand, ready, due, service = zip(*stops, strict=True)
    fields = preamble_fields | {
        "ids": [plain_id(words[0]) for _, words in stop_lines],
        "coordinates": list(zip(x, y, strict=True)),
        "demand": demand,
        "ready": ready,
        "due": due,
        "service": service,
    }
    return Draft("Solomon", fields, warnings=warnings)


def write(instance: Instance) -> str:
    """Return an instance that has plane coordinates as a text in Solomon's format."""
    assert instance.coordinates is not None
    x, y = instance.coordinates.T
    columns = x, y, instance.demand, instance.ready, instance.due, instance.service
    lines = [
        instance.name,
        "",
        "VEHICLE",
        "NUMBER     CAPACITY",
        f"{instance.vehicles or instance.customers:6} {instance.capacity:12.15g}",
        "",
        "CUSTOMER",
        "CUST NO.    XCOORD.    YCOORD.     DEMAND READY TIME   DUE DATE SERVICE TIME",
    ]
    for index, stop_id in enumerate(instance.ids):
        values = "".join(f" {column[index]:10.15g}" for column in columns)
        lines.append(f"{stop_id:>8}{values}")
    return "\n".join(lines) + "\n"


def _is_tab_separated_table(text: str) -> bool:
    """Return whether the text has headings, and a row that only tabs can split into its cells.

    In Solomon's format no cell is empty or contains a space.
    """
    split_at_tabs = (line.split("\t") for line in islice(split_lines(text), MAX_LINES))
    rows = [cells for cells in split_at_tabs if len(cells) >= COLUMN_COUNT]
    if not rows:
        return False
    headings = rows[0]
    x_heading = headings[1].strip()
    y_heading = headings[2].strip()
    # The cell for x is the main test. A whole number for y also catches a row whose x is damaged.
    if not x_heading or is_number(x_heading) or y_heading.isdigit():
        return False  # the first row holds values, not headings
    return any(len(cells) == len(headings) and _needs_tabs(cells) for cells in rows[1:])


def _needs_tabs(cells: list[str]) -> bool:
    """Return whether splitting this row at any white space would misread its cells."""
    has_empty_or_spaced_cell = any(len(cell.split()) != 1 for cell in cells[:COLUMN_COUNT])
    return has_empty_or_spaced_cell and len(" ".join(cells).split()) != COLUMN_COUNT


def _is_stop(words: list[str]) -> bool:
    return len(words) == COLUMN_COUNT and all(map(is_number, words[1:]))


def _resembles_stop(words: list[str]) -> bool:
    """Return whether the line was probably meant as a stop.

    The test is looser than `_is_stop`, so that a damaged depot is reported, not taken for a title.
    """
    return sum(map(is_number, words)) >= MIN_NUMBERS_IN_STOP


def _lines_without_comments(text: str) -> tuple[SplitLines, list[str]]:
    """Return the lines that hold data, and a warning if any stop is commented out."""
    lines = []
    commented_stops = []
    for line, content in numbered_lines(text, MAX_LINES):
        words = content.split(maxsplit=MAX_SPLITS)
        if content.startswith("#"):
            if _resembles_stop(words):
                commented_stops.append(str(line))
        elif words != ["EOF"]:
            lines.append((line, words))
    if not commented_stops:
        return lines, []
    line_numbers = ", ".join(commented_stops[:MAX_LISTED_LINES])
    return lines, [f"left out line {line_numbers} (it begins with #)"]


def _parse_stop(line: int, words: list[str]) -> list[float]:
    """Return the six values that follow a stop's id."""
    if len(words) != COLUMN_COUNT:
        raise InputError(
            f"line {line} has {len(words)} values ({quoted(' '.join(words))}); a stop needs 7: "
            "id, x, y, demand, ready time, due date and service time"
        )
    named_words = zip(words[1:], VALUE_COLUMNS, strict=True)
    return [parse_number(word, line, column) for word, column in named_words]


def _parse_preamble(lines: SplitLines, customer_count: int) -> dict[str, object]:
    """Return the name, the capacity and the fleet size, as far as the lines above the stops say."""
    fields: dict[str, object] = {}
    fleet_lines: SplitLines = []
    follows_fleet_header = False
    for index, (line, words) in enumerate(lines):
        text = " ".join(words)
        labelled = LABELLED_VALUE.fullmatch(text)
        heads_the_columns = len(words) >= MIN_WORDS_IN_STOPS_HEADER and "demand" in text.lower()
        if follows_fleet_header or all(map(is_number, words)):
            fleet_lines.append((line, words))
        elif labelled and is_number(labelled["value"]):
            name = "capacity" if labelled["label"].lower() == "capacity" else "vehicles"
            fields[name] = parse_number(labelled["value"], line, name)
        elif heads_the_columns and not STOPS_HEADER.search(text):
            raise InputError(
                f"line {line}: the columns are not in Solomon's order (id, x, y, demand, ready "
                "time, due date, service time); reorder them, or save the table as CSV"
            )
        elif index == 0 and not ANY_HEADER.match(text):
            fields["name"] = text
        follows_fleet_header = bool(FLEET_HEADER.match(text))
    return fields | _parse_fleet(fleet_lines, customer_count)


def _parse_fleet(lines: SplitLines, customer_count: int) -> dict[str, object]:
    """Return the capacity, and perhaps the fleet size, from the preamble's lines of bare numbers.

    Either one line has the fleet size and the capacity, or one line has the capacity and the next
    has the number of customers.
    """
    if not lines:
        return {}
    word_counts = [len(words) for _, words in lines]
    line, words = lines[-1]
    if word_counts in ([2], [1, 2]):  # a lone number above the two is the instance's name
        return {
            "vehicles": parse_number(words[0], line, "the number of vehicles"),
            "capacity": parse_number(words[1], line, "the capacity"),
        }
    if word_counts == [1, 1]:
        stated_count = parse_number(words[0], line, "the number of customers")
        if stated_count not in (customer_count, customer_count + 1):  # it may include the depot
            raise InputError(
                f"line {line} announces {words[0]} customers, but {customer_count} follow; "
                "is the file cut short?"
            )
        capacity_line, (capacity,) = lines[0]
        return {"capacity": parse_number(capacity, capacity_line, "the capacity")}
    raise InputError(
        f"line {line}: cannot tell the fleet from {quoted(' '.join(words))}; "
        "write the number of vehicles and the capacity on one line"
    )
