"""Which rows of a table are depots."""

import re
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.numbers import plain_id
from jaxvrp.formats.table.cells import as_text
from jaxvrp.formats.table.rows import lines
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import WORDS, bare, roles_of, words_of

POSITION = re.compile(r"\(?\s*(-?\d+(?:\.\d+)?)\s*[,;]\s*(-?\d+(?:\.\d+)?)\s*\)?")
ADVICE = "set --depot to a row's id, or to a position such as 52.52,13.40"


def find_depots(
    sheet: Sheet, names: list[list[str]], busy: Sequence[float], wanted: object, homes: set[str]
) -> list[int] | tuple[float, float]:
    """The depots' indices among the rows, or the position of one that has no row.

    `names` begin with each row's id, `busy` has its loads, and `homes` are the depots that the
    vehicles name. If they cannot be told, that is added to the sheet's faults.
    """
    ids = [plain_id(row[0]) for row in names]
    if (column := home_column(sheet)) is not None:
        homes = homes | set(map(bare, sheet.cells(column)))
    based = [
        at
        for at, row in enumerate(names)
        if homes.intersection(map(bare, row[:2])) - {""} and not busy[at]
    ]
    if wanted is not None:
        chosen = _chosen(wanted, ids, names)
        if isinstance(chosen, tuple):
            return chosen
        found = [chosen, *(at for at in based if at != chosen)]
    elif flagged := sorted({*_flagged(sheet, names), *based}):
        found = sorted(
            {
                *flagged,
                *(
                    at
                    for at in range(len(names))
                    if based and not busy[at] and "depot" in map(bare, names[at])
                ),
            }
        )
    elif found := _named(sheet, names, busy):
        typed = all(WORDS["depots"].intersection(map(bare, names[at][2:])) for at in found)
        if len(found) > 1 and not typed:
            sheet.faults.append(
                f"{lines([sheet.rows[index] for index in found])} each look like a depot; set "
                "--depot to the id of one, or mark the depots in a column is_depot"
            )
    else:
        return [_first(sheet, ids, busy)]
    for index in [index for index in found if busy[index]]:
        role = "demand" if "demand" in sheet.columns else "pickup"
        sheet.fault(index, role, f"is a demand, but this row is the depot; write 0, or {ADVICE}")
    return found


def names_of_rows(sheet: Sheet, ids: Sequence[str | int]) -> list[list[str]]:
    """Each one's id, name and types."""
    kinds = [
        at
        for at in range(len(sheet.headings))
        if sheet.headings[at].mentions("types") and at not in sheet.ignored
    ]
    columns = [ids, sheet.raw("name"), *map(sheet.cells, kinds)]
    return [list(map(as_text, cells)) for cells in zip(*columns, strict=True)]


def home_column(sheet: Sheet) -> int | None:
    """One that gives the stops different depots."""
    named = (at for at in sheet.unused() if "is_depot" in roles_of(sheet.headings[at]))
    return next((at for at in named if len(set(map(bare, sheet.cells(at))) - {""}) > 1), None)


def _flagged(sheet: Sheet, names: list[list[str]]) -> list[int]:
    """By a column of yes and no, or by one that gives every stop the same depot."""
    for at in [at for at in sheet.unused() if "is_depot" in roles_of(sheet.headings[at])]:
        if len(homes := {bare(cell) for cell in sheet.cells(at)} - {""}) == 1:
            return [index for index, row in enumerate(names) if homes & set(map(bare, row))]
    flagged = [at for at, cell in enumerate(sheet.raw("is_depot")) if bare(cell) in WORDS["yes"]]
    return flagged if len(flagged) < len(names) else []


def _named(sheet: Sheet, names: list[list[str]], demand: Sequence[float]) -> list[int]:
    """A row that orders something is a customer, even if it is called Hub or Home Depot."""
    idle = [index for index in range(len(names)) if not demand[index]]
    called = [at for at, row in enumerate(names) if WORDS["depots"].intersection(map(bare, row))]
    if found := [index for index in called if index in idle]:
        return found
    words = {index: words_of(re.sub(r"\d", " ", " ".join(names[index]))) for index in idle}
    if found := [index for index in idle if WORDS["depots"].intersection(words[index])]:
        return found
    elsewhere = [at for at in idle if WORDS["depots"].intersection(map(bare, sheet.rows[at].cells))]
    if len(elsewhere) == 1:
        return elsewhere
    return called if demand[0] else [at for at in called if "depot" in map(bare, names[at])]


def _first(sheet: Sheet, ids: Sequence[str | int], demand: Sequence[float]) -> int:
    if demand[0]:
        sheet.faults.append(f"no row is called depot, and the first has a demand; {ADVICE}")
    elif not all(demand[1:]) and not ("id" in sheet.columns and ids[0] == 0):
        sheet.warnings.append(
            f"no row is called depot, so the first, {quoted(ids[0])} on {lines(sheet.rows[:1])}, "
            f"is taken as the depot; if it is a customer, {ADVICE}"
        )
    return 0


def _chosen(
    wanted: object, ids: Sequence[str | int], names: list[list[str]]
) -> int | tuple[float, float]:
    text = ",".join(map(str, wanted)) if isinstance(wanted, tuple | list) else str(wanted).strip()
    position = POSITION.fullmatch(text)
    found = [index for index, each in enumerate(ids) if str(each) == text]
    if not found and not position and (words := words_of(text)):
        found = [index for index, row in enumerate(names) if words in map(words_of, row)]
    if len(found) == 1:
        return found[0]
    if not found and position:
        return float(position[1]), float(position[2])
    if not found and re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= len(ids):
        return int(text) - 1
    raise InputError(
        f"--depot {quoted(text)} matches {len(found) or 'no'} rows; give a row's id or name, or a "
        "position such as 52.52,13.40"
    )
