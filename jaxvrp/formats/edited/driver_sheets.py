"""Apply the edits and the marks on the drivers' sheets of a workbook to its timetable.

The timetable is the first sheet, with a line for each visit of every route. A driver's sheet
repeats one route, with its customers numbered from 1. A mark says that a stop is done. The record
is the workbook's exact copy of the plan as it was exported. A line's `halt` holds the id of its
stop, its mark, and its line number in the file.
"""

from itertools import groupby, pairwise

from jaxvrp.errors import InputError
from jaxvrp.formats.edited.lines import LinesByRoute, SheetLine, ids_of
from jaxvrp.formats.edited.record import PlanRecord
from jaxvrp.formats.itinerary import Halt, listed_entries


def apply_driver_sheets(
    routes: LinesByRoute,
    driver_sheets: LinesByRoute,
    timetable: list[SheetLine],
    record: PlanRecord,
    notes: list[str],
) -> LinesByRoute:
    """Return the timetable's routes with the edits and marks that were made on the drivers' sheets.

    `timetable` has the first sheet's lines from top to bottom, and `routes` has them by route. The
    order of the stops may be edited in either place, but not differently in both. A sentence is
    appended to `notes` if the two differ.
    """
    edited_routes = {}
    any_sheet_differs = False
    for route, sheet in driver_sheets.items():
        in_timetable = routes.get(route, [])
        any_sheet_differs |= ids_of(sheet) != ids_of(in_timetable)
        if _is_driver_sheet_edited(sheet, route, record):
            reordered = _in_entered_order(sheet, in_timetable)
            if ids_of(reordered) != ids_of(in_timetable):
                edited_routes[route] = reordered

    if edited_routes and not _is_timetable_as_exported(timetable, routes):
        raise InputError(
            "both the first sheet and the drivers' sheets were edited, and they differ; make them "
            "agree, or delete the drivers' sheets"
        )
    if edited_routes:
        notes.append("the plan is read from the drivers' sheets, which were edited")
    elif any_sheet_differs:
        notes.append(
            "the first sheet was edited, so the drivers' sheets are out of date and not read"
        )

    halts = _halts_with_marks(timetable, driver_sheets)
    return {
        route: [line._replace(halt=halts.get(line.halt.id, line.halt)) for line in lines]
        for route, lines in (routes | edited_routes).items()
    }


def _halts_with_marks(timetable: list[SheetLine], driver_sheets: LinesByRoute) -> dict[str, Halt]:
    """Return the timetable's customers by id, marked as done where a driver's sheet says so."""
    halts = {line.halt.id: line.halt for line in timetable if not line.is_depot}
    for sheet in driver_sheets.values():
        for line in sheet:
            on_sheet = line.halt
            if on_sheet.is_done and on_sheet.id in halts:
                in_timetable = halts[on_sheet.id]
                actual_start = in_timetable.actual if on_sheet.actual is None else on_sheet.actual
                halts[on_sheet.id] = in_timetable._replace(is_done=True, actual=actual_start)
    return halts


def _is_driver_sheet_edited(sheet: list[SheetLine], route: str, record: PlanRecord) -> bool:
    """Return whether a driver's sheet is no longer numbered 1, 2, 3, or differs from its record."""
    numbers = [line.number for line in sheet if not line.is_depot]
    if numbers != list(range(1, len(numbers) + 1)):
        return True
    recorded = record.routes.get(route)
    if recorded is None:
        return False
    return ids_of(sheet) != [entry.stop for entry in listed_entries(recorded.entries)]


def _is_timetable_as_exported(timetable: list[SheetLine], routes: LinesByRoute) -> bool:
    """Return whether each route's lines are still together, and numbered 0, 1, 2 as exported."""
    groups = [list(group) for _, group in groupby(timetable, key=lambda line: line.route)]
    are_numbered = all(line.number == index for group in groups for index, line in enumerate(group))
    return are_numbered and list(map(ids_of, groups)) == list(map(ids_of, routes.values()))


def _in_entered_order(sheet: list[SheetLine], in_timetable: list[SheetLine]) -> list[SheetLine]:
    """Return a driver's sheet with its customers in the order of the numbers in their lines.

    Depots keep their positions. If the numbers still ascend, the sheet is returned as it is.
    """
    customers = [line for line in sheet if not line.is_depot]
    numbers = [line.number for line in customers if line.number is not None]
    if all(earlier < later for earlier, later in pairwise(numbers)):
        return sheet
    only_numbers_changed = ids_of(sheet) == ids_of(in_timetable) and len(numbers) == len(customers)
    if only_numbers_changed:
        # Of two lines with one number, the lower one was probably renumbered to move it up.
        customers.sort(key=lambda line: (line.number, -line.number_in_file))
    else:
        customers = _move_renumbered(customers, in_timetable)
    reordered = iter(customers)
    return [line if line.is_depot else next(reordered) for line in sheet]


def _move_renumbered(customers: list[SheetLine], in_timetable: list[SheetLine]) -> list[SheetLine]:
    """Move each line whose number differs from the timetable's, and leave the others in order."""
    timetable_ids = [line.halt.id for line in in_timetable if not line.is_depot]
    old_numbers = {stop_id: number for number, stop_id in enumerate(timetable_ids, 1)}
    renumbered = [
        line
        for line in customers
        if line.halt.id in old_numbers and line.number not in (None, old_numbers[line.halt.id])
    ]
    ordered = [line for line in customers if line not in renumbered]
    for line in renumbered:
        # The line goes before the first stop of this route whose number is at least as high.
        later_indices = (
            index
            for index, placed in enumerate(ordered)
            if placed.halt.id in old_numbers and (placed.number or 0) >= (line.number or 0)
        )
        ordered.insert(next(later_indices, len(ordered)), line)
    return ordered
