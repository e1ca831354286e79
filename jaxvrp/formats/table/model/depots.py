"""Decide which rows of the stops are depots.

A row is an index into the table of stops. An added depot is a row that came from a table of depots
or from a position, and not from the stops' file. An added depot's name is stored in the column
`ADDED_DEPOT`, which is empty for other rows. A row has a load if it delivers or collects anything.
"""

import re
from collections.abc import Iterable, Sequence

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.added_depots import add_depots_at_positions
from jaxvrp.formats.table.model.positions import has_coordinates, read_prefixed_positions
from jaxvrp.formats.table.model.role_table import ADDED_DEPOT, RoleTable
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text, words_of

# As in "52.52,13.40" and "(3; -4)".
COORDINATE_PAIR = re.compile(
    r"""
    \(? \s*
    ( -? \d+ (?:\.\d+)? )  # the latitude, or x
    \s* [,;] \s*
    ( -? \d+ (?:\.\d+)? )  # the longitude, or y
    \s* \)?
    """,
    re.VERBOSE,
)
ROW_NUMBER = re.compile(r"[0-9]{1,6}")
# Advice with which messages end.
SET_DEPOT = "set --depot to a row's id, or to a position such as 52.52,13.40"
GIVE_POSITION = "write 0 there, or keep the order and give --depot a position such as 52.52,13.40"

RowNames = list[str]  # what one row is called: its id, its name, and then any types
# Indices into `RowNames`.
ID = 0
ID_AND_NAME = slice(0, 2)
TYPES = slice(2, None)


def add_given_depot(stops: RoleTable, option: object) -> tuple[RoleTable, str | None]:
    """Add a depot that `--depot` or a column such as `depot_x` gives as a position.

    `option` is the value of `--depot`: an id, a name, a position, or None.

    Returns:
        The table, and the id or name of the depot that `--depot` chooses, if it is set.
    """
    if option is None:
        return _add_depot_from_columns(stops), None
    text = ",".join(map(str, option)) if isinstance(option, tuple | list) else str(option).strip()
    match = COORDINATE_PAIR.fullmatch(text)
    if not match or text in map(as_text, stops.cells("id")):  # then it names an existing row
        return stops, text
    position = {}  # it stays empty if the stops have no coordinates
    if has_coordinates(stops):
        roles = ("x", "y") if "x" in stops else ("latitude", "longitude")
        position = dict(zip(roles, map(float, match.groups()), strict=True))
    return add_depots_at_positions(stops, {"depot": position}), "depot"


def list_row_names(stops: RoleTable, ids: Sequence[str | int]) -> list[RowNames]:
    """Return each row's id, name and types. An added depot's id is its `ADDED_DEPOT` cell."""
    depot_names = stops.cells(ADDED_DEPOT)
    written_ids = [name or row_id for name, row_id in zip(depot_names, ids, strict=True)]
    columns = [written_ids, stops.cells("name"), *map(stops.cells, stops.keys("type"))]
    return [list(map(as_text, cells)) for cells in zip(*columns, strict=True)]


def match_depots(cell: object, depots: list[RowNames]) -> list[int]:
    """Return the rows of the depots that a cell names. An exact match beats a similar name."""
    if not normalise_text(cell):
        return []
    exact = [row for row, names in enumerate(depots) if as_text(cell).strip() in names]
    return exact or [
        row
        for row, names in enumerate(depots)
        if normalise_text(cell) in map(normalise_text, names)
    ]


def find_depots(
    stops: RoleTable,
    names: list[RowNames],
    has_load: Sequence[bool],
    chosen_name: str | None,
    vehicle_depots: set[str],
) -> list[int]:
    """Return the rows of the depots, and record an error if they are unclear.

    A row is declared a depot if it was added as one, or if it has no load and a vehicle or a stop
    names it as its depot. The first of these cases that applies decides:

    1. `--depot` chooses a row. The declared rows are depots too.
    2. Some rows are declared. Flagged rows are depots too, as are those called "depot" that have
       no load.
    3. Some rows are flagged, by a yes in the column `is_depot`.
    4. Some rows have a name such as "warehouse".
    5. The first row is the depot.

    Args:
        stops: The table.
        names: What each row is called.
        has_load: Whether each row delivers or collects anything.
        chosen_name: The id or name that `--depot` gives.
        vehicle_depots: The normalised names of the depots at which vehicles start or end.
    """
    rows_without_load = [row for row in range(len(stops)) if not has_load[row]]
    referenced_names = (vehicle_depots | set(map(normalise_text, stops.cells("depot")))) - {""}
    declared = {row for row, name in enumerate(stops.cells(ADDED_DEPOT)) if name}
    declared |= {
        row
        for row in rows_without_load
        if referenced_names.intersection(map(normalise_text, names[row][ID_AND_NAME]))
    }
    flagged = _find_flagged_rows(stops)

    if chosen_name is not None:
        chosen = _find_chosen_row(chosen_name, names)
        depots = [chosen, *sorted(declared - {chosen})]
    elif declared:
        named_exactly_depot = {
            row for row in rows_without_load if "depot" in map(normalise_text, names[row])
        }
        depots = sorted(declared | flagged | named_exactly_depot)
    elif flagged:
        depots = sorted(flagged)
    elif depots := _find_rows_with_depot_word(stops, names, rows_without_load):
        _reject_rival_depots(stops, depots, names)
    else:
        _report_first_row_as_depot(stops, first_id=names[0][ID], has_load=has_load)
        return [0]

    advice = f"write 0, or {SET_DEPOT}" if chosen_name is None else GIVE_POSITION
    for row in depots:
        if has_load[row]:
            load_column = stops.keys("demand", "pickup", "shipment", "order")[0]
            stops.reject_cell(row, load_column, f"is a demand, but this row is the depot; {advice}")
    return depots


def _add_depot_from_columns(stops: RoleTable) -> RoleTable:
    """Add the depot from columns such as `depot_x`, unless the table has a depot already.

    Every row repeats the depot's position in those columns, so the first position is taken.
    """
    positions = list(filter(None, read_prefixed_positions(stops, prefix="depot_")))
    if not positions:
        return stops
    if _has_depot_word(stops.rows[0].cells) or "is_depot" in stops or ADDED_DEPOT in stops:
        return stops
    return add_depots_at_positions(stops, {"depot": positions[0]})


def _has_depot_word(cells: Iterable[object]) -> bool:
    return not WORDS["depots"].isdisjoint(map(normalise_text, cells))


def _find_flagged_rows(stops: RoleTable) -> set[int]:
    """Return the rows with a yes under `is_depot`, unless every row has one."""
    rows = {
        row
        for row, cell in enumerate(stops.cells("is_depot"))
        if normalise_text(cell) in WORDS["yes"]
    }
    return rows if len(rows) < len(stops) else set()


def _find_rows_with_depot_word(
    stops: RoleTable, names: list[RowNames], rows_without_load: list[int]
) -> list[int]:
    """Return the rows that a word such as "depot" or "hub" marks.

    Rows without a load go first, since one that orders something is a customer even if it is
    called Hub or Home Depot.
    """
    # The word may be a row's whole id, name or type.
    by_whole_name = [row for row in rows_without_load if _has_depot_word(names[row])]
    if by_whole_name:
        return by_whole_name

    # The word may be part of a name, as in "North Hub" and "depot1".
    texts = {row: re.sub(r"\d", " ", " ".join(names[row])) for row in rows_without_load}
    by_part_of_name = [row for row in rows_without_load if _has_depot_word(words_of(texts[row]))]
    if by_part_of_name:
        return by_part_of_name

    # The word may be in any other column, if only one row has it.
    by_any_cell = [row for row in rows_without_load if _has_depot_word(stops.rows[row].cells)]
    if len(by_any_cell) == 1:
        return by_any_cell

    # Last come the rows that have a load, and the word as their whole id, name or type.
    loaded_rows = [row for row, row_names in enumerate(names) if _has_depot_word(row_names)]
    # A first row without a load is probably the depot. Only a row called "depot" outweighs it.
    if 0 in rows_without_load:
        return [row for row in loaded_rows if "depot" in map(normalise_text, names[row])]
    return loaded_rows


def _reject_rival_depots(stops: RoleTable, depots: list[int], names: list[RowNames]) -> None:
    """Record an error if several rows seem to be depots, unless a column of types says they are."""
    are_typed = all(_has_depot_word(names[row][TYPES]) for row in depots)
    if len(depots) > 1 and not are_typed:
        stops.add_error(
            f"{stops.describe_rows(depots)} each look like a depot; set --depot to the id of one, "
            "or mark the depots in a column is_depot"
        )


def _report_first_row_as_depot(stops: RoleTable, first_id: str, has_load: Sequence[bool]) -> None:
    """Refuse the first row as the depot if it has a load, and otherwise warn that it is assumed.

    There is no warning if the row has the id 0, or is the only row without a load.
    """
    has_id_zero = stops.keys("id", "customer") and first_id == "0"
    do_all_others_have_loads = all(has_load[1:])
    if has_load[0]:
        stops.add_error(
            f"no row is called depot, and the first has a demand; {SET_DEPOT}, or --depots to a "
            "table"
        )
    elif not (has_id_zero or do_all_others_have_loads):
        stops.add_warning(
            f"no row is called depot, so the first, {quoted(first_id)} on "
            f"{stops.describe_rows([0])}, is taken as the depot; if it is a customer, {SET_DEPOT}"
        )


def _find_chosen_row(chosen_name: str, names: list[RowNames]) -> int:
    """Return the row that `--depot` names: by its id, by any name, or by its number from 1."""
    rows = [row for row, row_names in enumerate(names) if row_names[ID] == chosen_name]
    if not rows and (words := words_of(chosen_name)):
        rows = [row for row, row_names in enumerate(names) if words in map(words_of, row_names)]
    if len(rows) == 1:
        return rows[0]
    is_number = ROW_NUMBER.fullmatch(chosen_name)
    if not rows and is_number and 1 <= int(chosen_name) <= len(names):
        return int(chosen_name) - 1
    raise InputError(
        f"--depot {quoted(chosen_name)} matches {len(rows) or 'no'} rows; give a row's id or name, "
        "or a position such as 52.52,13.40"
    )
