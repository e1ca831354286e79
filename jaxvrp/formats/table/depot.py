"""Which row of a table is the depot."""

import re
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells import as_text
from jaxvrp.formats.table.rows import lines
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import WORDS, bare, roles_of, words_of

POSITION = re.compile(r"\(?\s*(-?\d+(?:\.\d+)?)\s*[,;]\s*(-?\d+(?:\.\d+)?)\s*\)?")
ADVICE = "set --depot to a row's id, or to a position such as 52.52,13.40"


def find_depot(
    sheet: Sheet, ids: Sequence[str | int], demand: Sequence[float], wanted: object
) -> int | tuple[float, float]:
    """The depot's index among the rows, or its position if it has no row.

    If it cannot be told, that is added to the sheet's faults.
    """
    kinds = [at for at in sheet.unused() if sheet.headings[at].mentions("types")]
    columns = [ids, sheet.raw("name"), *map(sheet.cells, kinds)]
    names = [list(map(as_text, cells)) for cells in zip(*columns, strict=True)]
    if wanted is not None:
        found = _chosen(wanted, ids, names)
    elif named := _flagged(sheet, names) or _named(sheet, names, demand):
        if len(named) > 1:
            sheet.faults.append(
                f"{lines([sheet.rows[index] for index in named])} each look like a depot; set "
                "--depot to the id of one"
            )
        found = named[0]
    else:
        return _first(sheet, ids, demand)
    if isinstance(found, int) and demand[found]:
        sheet.fault(
            found, "demand", f"is a demand, but this row is the depot; write 0, or {ADVICE}"
        )
    return found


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
