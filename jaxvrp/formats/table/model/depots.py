"""Which rows of a table are depots."""

import re
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.places import positions_in
from jaxvrp.formats.table.model.shapes import ADDED, with_positions
from jaxvrp.formats.table.vocabulary import WORDS, bare, words_of

POSITION = re.compile(r"\(?\s*(-?\d+(?:\.\d+)?)\s*[,;]\s*(-?\d+(?:\.\d+)?)\s*\)?")
ADVICE = "set --depot to a row's id, or to a position such as 52.52,13.40"
GIVE_POSITION = "write 0 there, or keep the order and give --depot a position such as 52.52,13.40"


def with_given_depot(stops: Columns, wanted: object) -> tuple[Columns, str | None]:
    """With a row for a depot that is given as a position. Else the name that was given, if any."""
    text = ",".join(map(str, wanted)) if isinstance(wanted, tuple | list) else str(wanted).strip()
    if wanted is None:
        stated = [own for own in positions_in(stops, "depot_", stops) if own]
        has_a_row = any(WORDS["depots"] & {*map(bare, row.cells)} for row in stops.rows[:1])
        is_wanted = stated and not (has_a_row or "is_depot" in stops or ADDED in stops)
        return (with_positions(stops, {"depot": stated[0]}) if is_wanted else stops), None
    match = POSITION.fullmatch(text)
    if not match or text in map(as_text, stops.raw("id")):
        return stops, text
    roles = ("x", "y") if "x" in stops else ("latitude", "longitude")
    cells = dict(zip(roles, map(float, match.groups()), strict=True))
    has_coordinates = stops.keys("x", "latitude", "position")
    return with_positions(stops, {"depot": cells if has_coordinates else {}}), "depot"


def names_of_rows(stops: Columns, ids: Sequence[str | int]) -> list[list[str]]:
    """Each one's id, name and types."""
    own = [added or each for added, each in zip(stops.raw(ADDED), ids, strict=True)]
    columns = [own, stops.raw("name"), *map(stops.raw, stops.keys("type"))]
    return [list(map(as_text, cells)) for cells in zip(*columns, strict=True)]


def depots_called(cell: object, depots: list[list[str]]) -> list[int]:
    """Return the depots that a cell names. An exact id or name is preferred to a similar one."""
    if not bare(cell):
        return []
    exact = [row for row, names in enumerate(depots) if as_text(cell).strip() in names]
    return exact or [row for row, names in enumerate(depots) if bare(cell) in map(bare, names)]


def find_depots(
    stops: Columns,
    names: list[list[str]],
    busy: Sequence[bool],
    wanted: str | None,
    homes: set[str],
) -> list[int]:
    """`homes` are the depots that the vehicles name. What is unclear is added to the faults."""
    idle = [row for row in range(len(stops)) if not busy[row]]
    homes = (homes | set(map(bare, stops.raw("depot")))) - {""}
    added = [row for row, name in enumerate(stops.raw(ADDED)) if name]
    based = [row for row in idle if homes.intersection(map(bare, names[row][:2]))]
    flagged = [row for row, cell in enumerate(stops.raw("is_depot")) if bare(cell) in WORDS["yes"]]
    known = {*added, *based, *(flagged if len(flagged) < len(stops) else [])}
    if wanted is not None:
        chosen = _chosen(wanted, names)
        found = [chosen, *sorted({*added, *based} - {chosen})]
    elif known:
        called = [row for row in idle if (added or based) and "depot" in map(bare, names[row])]
        found = sorted({*known, *called})
    elif found := _named(stops, names, idle):
        are_typed = all(WORDS["depots"].intersection(map(bare, names[row][2:])) for row in found)
        if len(found) > 1 and not are_typed:
            stops.said.faults.append(
                f"{lines([stops.rows[row] for row in found])} each look like a depot; set "
                "--depot to the id of one, or mark the depots in a column is_depot"
            )
    else:
        return [_first(stops, names[0][0], busy)]
    for row in [row for row in found if busy[row]]:
        key = stops.keys("demand", "pickup", "shipment", "order")[0]
        way_out = f"write 0, or {ADVICE}" if wanted is None else GIVE_POSITION
        stops.fault(row, key, f"is a demand, but this row is the depot; {way_out}")
    return found


def _named(stops: Columns, names: list[list[str]], idle: list[int]) -> list[int]:
    """A row that orders something is a customer, even if it is called Hub or Home Depot."""

    def is_depot(words: Sequence[object]) -> bool:
        return not WORDS["depots"].isdisjoint(map(bare, words))

    if found := [row for row in idle if is_depot(names[row])]:
        return found
    texts = {row: re.sub(r"\d", " ", " ".join(names[row])) for row in idle}
    if found := [row for row in idle if is_depot(words_of(texts[row]))]:
        return found
    if len(elsewhere := [row for row in idle if is_depot(stops.rows[row].cells)]) == 1:
        return elsewhere
    called = [row for row, own in enumerate(names) if is_depot(own)]
    return [row for row in called if 0 not in idle or "depot" in map(bare, names[row])]


def _first(stops: Columns, name: str, busy: Sequence[bool]) -> int:
    if busy[0]:
        stops.said.faults.append(
            f"no row is called depot, and the first has a demand; {ADVICE}, or --depots to a table"
        )
    elif not all(busy[1:]) and not (stops.keys("id", "customer") and name == "0"):
        stops.said.warnings.append(
            f"no row is called depot, so the first, {quoted(name)} on {lines(stops.rows[:1])}, "
            f"is taken as the depot; if it is a customer, {ADVICE}"
        )
    return 0


def _chosen(wanted: str, names: list[list[str]]) -> int:
    found = [row for row, own in enumerate(names) if own[0] == wanted]
    if not found and (words := words_of(wanted)):
        found = [row for row, own in enumerate(names) if words in map(words_of, own)]
    if len(found) == 1:
        return found[0]
    if not found and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"--depot {quoted(wanted)} matches {len(found) or 'no'} rows; give a row's id or name, or "
        "a position such as 52.52,13.40"
    )
