"""What a table's stops are called, and where they are."""

import dataclasses
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.numbers import plain_id
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.content import POSITION
from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.shapes import ADDED
from jaxvrp.formats.table.vocabulary import WORDS, bare

PAIRS = ("longitude", "latitude"), ("x", "y")


def read_ids(stops: Columns, is_pickup: list[bool]) -> list[str | int]:
    """Without a column for them, the rows are counted from 0."""
    key = next((key for key in ("id", "customer", "order") if key in stops), "")
    texts = stops.read(key, as_text, "") if key else list(map(str, range(len(stops))))
    added = list(map(as_text, stops.raw(ADDED)))
    taken = {text for text, name in zip(texts, added, strict=True) if not name}
    added = [f"depot {name}" if name and name in taken else name for name in added]
    texts = [name or text for name, text in zip(added, texts, strict=True)]
    counts = Counter(texts)
    if key == "order":
        ends = (" pickup" if own else " delivery" for own in is_pickup)
        texts = [text + end * (counts[text] > 1) for text, end in zip(texts, ends, strict=True)]
    elif key == "customer":
        texts = told_apart(texts)
        copies = Counter(str(row.cells) for row in {row.line: row for row in stops.rows}.values())
        if twins := [row for row in stops.rows if copies[str(row.cells)] > 1]:
            stops.said.warnings.append(
                f"{lines(twins)} repeat each other; each is planned as an order"
            )
    first: dict[str, int] = {}
    for index, text in enumerate(texts if key else []):
        if stops.raw(key)[index] is None and not text:
            stops.fault(index, key, "is empty; give each stop an id")
        elif text and first.setdefault(text, index) != index:
            line = stops.rows[first[text]].line
            stops.fault(
                index, key, f"is a repeated id, first on line {line}; give each stop its own"
            )
    return list(map(plain_id, texts))


def told_apart(names: list[str]) -> list[str]:
    """A second Bakery is "Bakery (2)"."""
    seen, taken, distinct = Counter[str](), set(names), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return distinct


def with_stand_in_positions(stops: Columns, depots: int) -> tuple[Columns, list[int]]:
    """Give each customer without coordinates those of the first depot, and return those rows."""
    keys = next(
        (roles for roles in (*PAIRS, ("position",)) if all(map(stops.__contains__, roles))), ()
    )
    unlocated = [
        row
        for row in range(depots, len(stops))
        if any(bare(stops.raw(key)[row]) in WORDS["missing"] | {""} for key in keys)
    ]
    if not unlocated or len(unlocated) == len(stops) - depots:
        return stops, []
    # The cells keep their origin, so that a fault in the depot's position is blamed on the depot.
    sources = list(range(len(stops)))
    for row in unlocated:
        sources[row] = 0
    stand_ins = {key: stops.series[key].taken(sources) for key in keys}
    stops = dataclasses.replace(stops, series=stops.series | stand_ins)
    where = lines([stops.rows[row] for row in unlocated])
    stops.said.notes.append(f"no coordinates on {where}, so no vehicle goes there")
    return stops, unlocated


def read_places(
    stops: Columns, numbers: Numbers, options: Options
) -> tuple[np.ndarray | None, bool]:
    """The coordinates, and whether they are longitude and latitude."""
    for roles in PAIRS:
        if all(role in stops for role in roles):
            in_degrees = options.degrees or stops.series[roles[0]].column.unit == "degrees"
            geographic = roles == PAIRS[0] or in_degrees
            read = partial(_coordinate, numbers, geographic)
            return np.transpose([stops.read(role, read, 0.0) for role in roles]), geographic
    if "position" in stops:
        read_both = partial(position, order=stops.series["position"].column.unit)
        return np.array(stops.read("position", read_both, (0.0, 0.0))), True
    for role, partner in [*PAIRS, *(pair[::-1] for pair in PAIRS)]:
        if role in stops:
            stops.said.faults.append(
                f"it has a column for {role} but none for {partner}; set --column {partner}=NAME"
            )
    return None, False


def _coordinate(numbers: Numbers, is_in_degrees: bool, cell: Any) -> float:
    if cell is None:
        raise InputError(
            "is empty; fill it in, or set --partial to list such customers as unserved"
        )
    return numbers.read(cell, small=is_in_degrees)


def position(cell: Any, order: str) -> tuple[float, float]:
    """The longitude and the latitude."""
    if not (match := POSITION.fullmatch(as_text(cell))):
        raise InputError("is not a position; write the latitude and the longitude, as 52.52, 13.40")
    first, second = float(match[2]), float(match[3])
    return (first, second) if order == "lon,lat" or match[1] else (second, first)


def positions_in(table: Columns, prefix: str, stops: Columns) -> list[dict[str, Any]]:
    """By row, the cells that the table's columns with this prefix would have among the stops."""
    own = [key.removeprefix(prefix) for key in table.series if key.startswith(prefix)]
    own = [role for role in own if role in (*PAIRS[0], *PAIRS[1], "position")]
    if not own:
        return [{} for _ in table.rows]
    if ("x" in own) != ("x" in stops) and stops.keys("x", "latitude", "position"):
        stops.said.faults.append(
            f"{table.title(prefix + own[0])} and the stops' positions are of two kinds; map both "
            "to x and y, or both to latitude and longitude"
        )
    if "position" in own:
        key = f"{prefix}position"
        order = table.series[key].column.unit
        pairs = table.read(key, lambda cell: cell and position(cell, order), None)
        return [dict(zip(PAIRS[0], pair, strict=True)) if pair else {} for pair in pairs]
    rows = zip(*(table.raw(prefix + role) for role in own), strict=True)
    return [{r: c for r, c in zip(own, cells, strict=True) if c is not None} for cells in rows]
