"""Formats that look like ours but are not. They are refused by name, never misread."""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.numbers import is_number

ADVICE = "jaxvrp reads tables in CSV, TSV or xlsx, VROOM's JSON, and Solomon and VRPLIB files"
SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or a protected one; save it as xlsx",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"%PDF": "a PDF",
}


def refuse_binary(content: bytes) -> None:
    for signature, name in SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"this is {name}. {ADVICE}")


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
