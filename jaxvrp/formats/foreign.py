"""Formats that look like ours but are not. They are refused by name, never misread."""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.numbers import is_number

ADVICE = "jaxvrp reads tables in CSV, TSV or xlsx, VROOM's JSON, and Solomon and VRPLIB files"
SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or a protected one; save it as xlsx",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file; convert it to CSV, or pass it to jaxvrp.read as a DataFrame",
    b"ARROW1": "an Arrow file; convert it to CSV, or pass it to jaxvrp.read as a DataFrame",
    b"SQLite format 3": "an SQLite database; export its tables as CSV",
    **{
        bytes([0x80, protocol]): "a Python pickle, which jaxvrp does not load; convert it to CSV"
        for protocol in range(2, 6)
    },
}
VROOMS_PLACES = r'"(location_index|start_index)"\s*:|"(location|start)"\s*:\s*\['
# The JSON of other solvers shares some keys with VROOM's. Each pattern is a key of its own.
OTHER_SOLVERS = {
    "Google's Route Optimization API": r'"(arrivalLocation|arrivalWaypoint|globalStartTime)"\s*:',
    "GraphHopper's Route Optimization API": r'"(start_address|vehicle_types|location_id)"\s*:',
    "the pragmatic format of reinterpretcat/vrp": r'"(vehicleIds|typeId)"\s*:',
}


def refuse_binary(content: bytes) -> None:
    for signature, name in SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"this is {name}. {ADVICE}")


def refuse_other_solvers(text: str) -> None:
    """Refuse the JSON of another solver, which could otherwise be mistaken for VROOM's."""
    if not text.lstrip().startswith("{") or re.search(VROOMS_PLACES, text):
        return
    for solver, pattern in OTHER_SOLVERS.items():
        if re.search(pattern, text):
            raise InputError(
                f"this is a problem for {solver}; convert it to VROOM's JSON, or to a table of "
                "stops and a table of vehicles"
            )


def refuse_text(text: str) -> None:
    if name := _name(text[:20_000].strip()):
        raise InputError(f"this is {name}. {ADVICE}")


def refuse_labelled_blocks(text: str) -> None:
    """For a text that has failed as a table."""
    if len(re.findall(r"^[A-Z][A-Z_]+ ?:", text[:2000], re.MULTILINE)) >= 3:
        raise InputError(
            "this is an unknown format: it has KEY: value lines, but not VRPLIB's DIMENSION and "
            f"sections. {ADVICE}"
        )


def _name(opening: str) -> str | None:
    if not opening:
        return "an empty file"
    if re.match(r'\{\s*"|\[\s*[\[{]', opening):
        if '"front"' in opening:
            return "a result, not an instance"
        if re.search(r'"(summary|unassigned)"\s*:', opening):
            return "a plan of VROOM's, not an instance"
        return "JSON in a layout that jaxvrp does not know; VROOM's has jobs or shipments"
    if re.match(r"<[?!a-zA-Z]", opening) and opening.count("</") > 2:
        return "XML or HTML"
    if re.search(r"^route[ \t]*#?[ \t]*1[ \t]*:[ \t\d]+$", opening, re.IGNORECASE | re.MULTILINE):
        return "a solution, not an instance"
    lines = [words for line in opening.split("\n") if (words := line.split())][:3]
    shape = [len(words) for words in lines if all(map(is_number, words))]
    return "Cordeau's format" if len(shape) == 3 and shape[:2] == [4, 2] else None
