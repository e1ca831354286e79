"""Where a table's stops are."""

from functools import partial
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.content import POSITION
from jaxvrp.formats.table.sheet import Sheet

PAIRS = ("longitude", "latitude"), ("x", "y")


def read_places(sheet: Sheet, numbers: Numbers, options: Options) -> tuple[np.ndarray | None, bool]:
    """The coordinates, and whether they are longitude and latitude."""
    whole = [pair for pair in PAIRS if set(pair) <= sheet.columns.keys()]
    roles = whole[0] if whole else ("position",)
    if whole or "position" in sheet.columns:
        for role in {"position", *PAIRS[0], *PAIRS[1]} - set(roles):
            sheet.columns.pop(role, None)
    if whole:
        stated = {"deg", "degrees"} & {*sheet.headings[sheet.columns[roles[0]]].aside}
        geographic = roles == PAIRS[0] or options.degrees or bool(stated)
        read = partial(numbers.read, small=geographic)
        return np.transpose([sheet.read(role, read, 0.0) for role in roles]), geographic
    if "position" in sheet.columns:
        name = sheet.headings[sheet.columns["position"]].name
        read_both = partial(_position, longitude_first=name.startswith(("lon", "lng")))
        return np.array(sheet.read("position", read_both, (0.0, 0.0))), True
    for role, partner in [*PAIRS, *(pair[::-1] for pair in PAIRS)]:
        if role in sheet.columns:
            sheet.faults.append(
                f"it has a column for {role} but none for {partner}; set --column {partner}=NAME"
            )
    return None, False


def _position(cell: Any, longitude_first: bool) -> tuple[float, float]:
    if not (match := POSITION.fullmatch(as_text(cell))):
        raise InputError("is not a position; write the latitude and the longitude, as 52.52, 13.40")
    first, second = float(match[2]), float(match[3])
    return (first, second) if longitude_first or match[1] else (second, first)
