"""Which row of a table is the depot."""

import re
import unicodedata
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table import heading
from jaxvrp.formats.table.cells import as_text
from jaxvrp.formats.table.sheet import Sheet

WORDS = {"depot", "warehouse", "hub", "base", "lager", "deposito", "almacen", "entrepot"}
TYPE_COLUMNS = "type", "kind", "role", "category", "stoptype", "nodetype"
POSITION = re.compile(r"\(?\s*(-?\d+(?:\.\d+)?)\s*[,;]\s*(-?\d+(?:\.\d+)?)\s*\)?")


def find_depot(
    sheet: Sheet, ids: Sequence[str | int], demand: Sequence[float], wanted: object
) -> int | tuple[float, float]:
    """The depot's index among the rows, or its position if it has no row.

    If it cannot be told, that is added to the sheet's faults.
    """
    kinds = [
        at for at, name in enumerate(sheet.headings) if heading.understood(name)[0] in TYPE_COLUMNS
    ]
    columns = [ids, sheet.raw("name"), *map(sheet.cells, kinds)]
    names = [[_bare(as_text(cell)) for cell in cells] for cells in zip(*columns, strict=True)]
    if wanted is not None:
        return _chosen(wanted, ids, names)
    named = [index for index, row in enumerate(names) if WORDS.intersection(row)]
    # "North depot" is the depot only if it orders nothing: "Home Depot" may be a customer.
    named = named or [
        index
        for index, row in enumerate(names)
        if not demand[index] and WORDS.intersection(re.split(r"[\W_\d]+", " ".join(row)))
    ]
    if len(named) > 1:
        lines = ", ".join(str(sheet.rows[index].line) for index in named[:5])
        sheet.faults.append(f"lines {lines} each look like a depot; set --depot to the id of one")
    elif not named and demand[0]:
        sheet.faults.append(
            "no row is called depot, and the first has a demand; set --depot to a row's id, or to "
            "a position such as 52.52,13.40"
        )
    return named[0] if named else 0


def _chosen(
    wanted: object, ids: Sequence[str | int], names: list[list[str]]
) -> int | tuple[float, float]:
    text = ",".join(map(str, wanted)) if isinstance(wanted, tuple | list) else str(wanted).strip()
    found = [index for index, each in enumerate(ids) if str(each) == text]
    found = found or [index for index, row in enumerate(names) if text and _bare(text) in row]
    if len(found) == 1:
        return found[0]
    if not found and (position := POSITION.fullmatch(text)):
        return float(position[1]), float(position[2])
    if not found and re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= len(ids):
        return int(text) - 1
    raise InputError(
        f"--depot {quoted(text)} matches {len(found) or 'no'} rows; give a row's id or name, or a "
        "position such as 52.52,13.40"
    )


def _bare(text: str) -> str:
    return re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
