"""Join the rows of further exports to the table of stops.

A further export may hold only new orders, or all orders again. A row whose id is already in the
table replaces the earlier row, in its place.
"""

from collections import Counter
from typing import Any

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import sources
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.table.mapping.drafting import map_columns
from jaxvrp.formats.table.model.role_table import ID_ROLES
from jaxvrp.formats.table.model.rows import require_full_rows
from jaxvrp.formats.text import read_bytes

# The texts that identify a row, and how many rows up to this one have the same texts.
RowKey = tuple[tuple[str, ...], int]


def with_added_orders(tables: TablesByKind, options: Options) -> TablesByKind:
    """Return the tables, with the rows of each file of `options.added_orders` among the stops."""
    if not options.added_orders:
        return tables
    # Mapping writes notes into the tables, and they are mapped again once the rows are joined.
    copies = {kind: table._replace(notes=[], warnings=[]) for kind, table in tables.items()}
    meanings = map_columns(copies, options).columns["stops"]
    stops = tables["stops"]
    stops = stops._replace(notes=list(stops.notes), warnings=list(stops.warnings))
    for file in options.added_orders:
        try:
            rows = _in_columns_of(stops, _load(file, options), meanings, file)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        stops = _join(stops, rows, [meaning.role for meaning in meanings.values()], file)
    return tables | {"stops": stops}


def _load(file: str, options: Options) -> Table:
    content = read_bytes(file)
    if options.sheet and content.startswith(ZIP):
        sheets = from_workbook(content)
        if options.sheet in sheets:
            return sources.load_table("stops", options.sheet, sheets, options)
    return sources.load_table("stops", file, {}, options)


def _in_columns_of(stops: Table, added: Table, meanings: dict[str, Column], file: str) -> list[Row]:
    """Return the added rows, with their cells in the order of the stops' columns."""
    roles = {heading: meaning.role for heading, meaning in meanings.items()}
    by_folded_case = {heading.casefold(): heading for heading in roles}
    names = [
        name if name in roles else by_folded_case.get(name.casefold(), name)
        for name in added.column_names
    ]
    if len(set(names)) == len(names):  # otherwise case is all that tells two columns apart
        added = added._replace(column_names=names)
    missing = [
        quoted(heading)
        for heading, role in roles.items()
        if role != PASS_THROUGH and heading not in added.column_names
    ]
    if missing and not added.is_json:  # a record of JSON leaves out the keys that it does not need
        raise InputError(
            f"it has no column {list_first_few(missing)}; export the new orders with the same "
            "headings as the first"
        )
    require_full_rows(added, [roles.get(heading, PASS_THROUGH) for heading in added.column_names])
    stops.warnings.extend(f"{file}: {warning}" for warning in added.warnings)
    if unknown := [quoted(heading) for heading in added.column_names if heading not in roles]:
        stops.warnings.append(
            f"{file}: not used, since the first orders have no such column: "
            f"{list_first_few(unknown)}"
        )

    rows = []
    for row in added.rows:
        cells: dict[str, Any] = dict(zip(added.column_names, row.cells, strict=False))
        merged = {name for column, name in enumerate(added.column_names) if column in row.merged}
        rows.append(
            row._replace(
                cells=[cells.get(heading) for heading in roles],
                merged=frozenset(column for column, name in enumerate(roles) if name in merged),
                file=file,
            )
        )
    return rows


def _join(stops: Table, added: list[Row], roles: list[str], file: str) -> Table:
    """Return the stops with the added rows, each in place of any earlier row of the same order."""
    id_role = next((role for role in ID_ROLES if role in roles), None)
    all_columns = list(range(len(roles)))
    key_columns = [roles.index(id_role)] if id_role else all_columns
    if id_role == "customer":
        # A customer may order twice, so its id identifies a row only in a complete export.
        is_complete = _by_key(stops.rows, key_columns).keys() <= _by_key(added, key_columns).keys()
        if not is_complete:
            key_columns = all_columns
    rows = _by_key(stops.rows, key_columns) | _by_key(added, key_columns)
    new_count = len(rows) - len(stops.rows)
    stops.notes.append(
        f"rows from {file}: {new_count} new, and {len(added) - new_count} in place of earlier ones"
    )
    return stops._replace(rows=list(rows.values()))


def _by_key(rows: list[Row], key_columns: list[int]) -> dict[RowKey, Row]:
    counts: Counter[tuple[str, ...]] = Counter()
    row_by_key = {}
    for row in rows:
        cells = dict(enumerate(row.cells))
        texts = tuple(as_text(cells.get(column)) for column in key_columns)
        counts[texts] += 1
        row_by_key[texts, counts[texts]] = row
    return row_by_key
