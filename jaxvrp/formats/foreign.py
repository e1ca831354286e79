"""Recognise files that jaxvrp cannot read, so that they are refused by name and not misread."""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.numbers import is_number

OPENING_LENGTH = 20_000  # the number of characters from which a text's format is recognised
HEADER_LENGTH = 2000  # the number of characters in which `KEY: value` lines are counted
# Fewer matches than these could be chance, in the cells of a table.
MIN_KEY_LINES = 3
MIN_CLOSING_TAGS = 3

ADVICE = (
    "jaxvrp reads tables in CSV, TSV, xlsx, JSON or GeoJSON, VROOM's JSON, and Solomon and VRPLIB "
    "files"
)
# What a binary file is, by the bytes that it begins with.
SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or a protected one; save it as xlsx",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file; convert it to CSV, or pass it to jaxvrp.read as a DataFrame",
    b"ARROW1": "an Arrow file; convert it to CSV, or pass it to jaxvrp.read as a DataFrame",
    b"SQLite format 3": "an SQLite database; export its tables as CSV",
    **{
        bytes([0x80, protocol]): "a Python pickle, which jaxvrp does not load; convert it to CSV"
        for protocol in range(2, 6)  # protocols 0 and 1 have no signature
    },
}
# VROOM's ways to give a location: "location_index": 3, or "location": [5.1, 52.1].
VROOM_LOCATION_KEYS = r'"(location_index|start_index)"\s*:|"(location|start)"\s*:\s*\['
# The JSON of other solvers shares some keys with VROOM's. These keys are unique to each.
OTHER_SOLVERS = {
    "Google's Route Optimization API": r'"(arrivalLocation|arrivalWaypoint|globalStartTime)"\s*:',
    "GraphHopper's Route Optimization API": r'"(start_address|vehicle_types|location_id)"\s*:',
    "the pragmatic format of reinterpretcat/vrp": r'"(vehicleIds|typeId)"\s*:',
}
KEY_LINE = re.compile(r"^[A-Z][A-Z_]+ ?:", re.MULTILINE)  # "NAME : x"
JSON_START = re.compile(r'\{\s*"|\[\s*[\[{]')  # {" or [[ or [{
XML_START = re.compile(r"<[?!a-zA-Z]")  # "<?xml", "<!DOCTYPE" or a tag
FIRST_ROUTE_LINE = re.compile(  # "Route #1: 5 3 8"
    r"^route[ \t]*#?[ \t]*1[ \t]*:[ \t\d]+$", re.IGNORECASE | re.MULTILINE
)


def refuse_binary(content: bytes) -> None:
    """Refuse a binary file of a known type."""
    for signature, description in SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"this is {description}. {ADVICE}")


def refuse_other_solvers(text: str) -> None:
    """Refuse the JSON of another solver, which could otherwise be mistaken for VROOM's."""
    is_json_object = text.lstrip().startswith("{")
    if not is_json_object or re.search(VROOM_LOCATION_KEYS, text):
        return
    for solver, pattern in OTHER_SOLVERS.items():
        if re.search(pattern, text):
            raise InputError(
                f"this is a problem for {solver}; convert it to VROOM's JSON, or to a table of "
                "stops and a table of vehicles"
            )


def refuse_text(text: str) -> None:
    """Refuse a text that is known not to be a readable instance, such as XML or a solution."""
    if description := _describe_foreign_text(text[:OPENING_LENGTH].strip()):
        raise InputError(f"this is {description}. {ADVICE}")


def refuse_labelled_blocks(text: str) -> None:
    """Refuse a text with `KEY: value` lines. Call this only once it has failed as a table."""
    if len(KEY_LINE.findall(text[:HEADER_LENGTH])) >= MIN_KEY_LINES:
        raise InputError(
            "this is an unknown format: it has KEY: value lines, but not VRPLIB's DIMENSION and "
            f"sections. {ADVICE}"
        )


def _describe_foreign_text(opening: str) -> str | None:
    """Return what a text with this opening is, or None if it may be a readable instance."""
    if not opening:
        return "an empty file"
    if JSON_START.match(opening):
        return _describe_json(opening)
    if XML_START.match(opening) and opening.count("</") >= MIN_CLOSING_TAGS:
        return "XML or HTML"
    if FIRST_ROUTE_LINE.search(opening):
        return "a solution, not an instance"
    return "Cordeau's format" if _is_cordeau(opening) else None


def _describe_json(opening: str) -> str:
    if '"front"' in opening:  # a key of the results that jaxvrp saves
        return "a result, not an instance"
    if re.search(r'"routes"\s*:', opening) and not re.search(r'"(code|unassigned)"', opening):
        return "a plan, not an instance"
    if re.search(r'"(summary|unassigned)"\s*:', opening):
        return "a plan of VROOM's, not an instance"
    return (
        "JSON in a layout that jaxvrp does not know; a problem has stops, and VROOM's has jobs or "
        "shipments"
    )


def _is_cordeau(opening: str) -> bool:
    """Return whether the text begins with three lines of numbers, as Cordeau's format does.

    The first line has four numbers, and the second has two.
    """
    words_by_line = [line.split() for line in opening.split("\n")]
    first_lines = [words for words in words_by_line if words][:3]
    number_counts = [len(words) for words in first_lines if all(map(is_number, words))]
    return len(number_counts) == 3 and number_counts[:2] == [4, 2]
