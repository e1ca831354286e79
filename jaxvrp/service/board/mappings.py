"""The mapping of a setup: its entries as JSON, and how a saved one fits today's files."""

import tomllib
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.columns import Column, UserMapping, is_role, parse_mapping
from jaxvrp.formats.fields import PASS_THROUGH, REPEATABLE
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.vocabulary import normalise_text, parse_heading
from jaxvrp.formats.text import decode
from jaxvrp.service.board.labels import role_label

Columns = dict[str, dict[str, Column]]  # the meanings by table and heading


class MappingError(NamedTuple):
    """An entry of the mapping that cannot be used."""

    table: str
    heading: str
    text: str
    meaning: Column = Column(PASS_THROUGH)


def entry_of(meaning: Column) -> dict[str, Any]:
    """Return a column's meaning as an entry of a mapping, with every key."""
    return meaning._asdict() | {"values": dict(meaning.values)}


def entries_of(columns: Mapping[str, Mapping[str, Column]]) -> dict[str, Any]:
    """Return the meanings of columns as the mapping of a setup."""
    return {
        table: {heading: entry_of(meaning) for heading, meaning in meanings.items()}
        for table, meanings in columns.items()
    }


def parse_entries(mapping: Mapping[str, Any]) -> tuple[Columns, list[MappingError]]:
    """Return the meanings in a setup's mapping, and an error for each entry that is invalid.

    The column of an invalid entry is only shown, so that the others can still be read.
    """
    columns: Columns = {}
    errors = []
    for table, entries in mapping.items():
        parse_mapping({table: {} if isinstance(entries, dict) else entries}, origin="the mapping")
        columns[table] = {}
        for heading, entry in entries.items():
            if isinstance(entry, dict):  # a page may send null for what it has no value for
                entry = {key: value for key, value in entry.items() if value is not None}
            try:
                columns[table] |= parse_mapping({table: {heading: entry}}, origin="")[table]
            except InputError as error:
                reason = str(error).removeprefix(f", [{table}] {quoted(heading)}: ")
                text = f"the column {quoted(heading)}: {reason}"
                errors.append(MappingError(table, heading, text))
                columns[table][heading] = Column(PASS_THROUGH)
    return columns, errors


def fit_to_tables(columns: Columns, tables: TablesByKind) -> tuple[Columns, list[MappingError]]:
    """Return the meanings under today's headings, and an error for each role that has no column."""
    fitted: Columns = {}
    errors = []
    for kind in columns.keys() & tables.keys():
        fitted[kind] = {}
        for heading, meaning in columns[kind].items():
            todays_heading = _find_heading(heading, tables[kind])
            if todays_heading == heading:
                fitted[kind][heading] = meaning
            elif todays_heading:
                fitted[kind].setdefault(todays_heading, meaning)  # an exact entry comes first
            elif meaning.role != PASS_THROUGH:
                text = (
                    f"the mapping expects a column {quoted(heading)} with the role "
                    f"“{role_label(kind, meaning.role)}”, but the file has none; export it too, "
                    "or choose “Show only” to plan without it"
                )
                errors.append(MappingError(kind, heading, text, meaning))
    return fitted, sorted(errors)


def _find_heading(heading: str, table: Table) -> str | None:
    """Return the table's heading that is this one, but for case and punctuation."""
    if heading in table.column_names:
        return heading
    wanted = parse_heading(heading)
    matches = [
        name
        for name, parsed in zip(table.column_names, table.headings, strict=True)
        if wanted.name
        and (parsed.name, parsed.unit) == (wanted.name, wanted.unit)
        and parsed.bracketed == wanted.bracketed
    ]
    return matches[0] if len(matches) == 1 else None


def merge_column_options(user_mapping: UserMapping, ignored: list[str]) -> UserMapping:
    """Return the mapping with `--column` and `--ignore` as entries, which a page can change.

    What no entry can say, such as that no column has a role, stays in the result's `roles`.
    """
    ignored_names = set(map(normalise_text, ignored))
    carry = Column(PASS_THROUGH)
    columns = {
        table: {
            heading: carry if normalise_text(heading) in ignored_names else meaning
            for heading, meaning in meanings.items()
        }
        for table, meanings in user_mapping.columns.items()
    }
    other_roles = {}
    for qualified_role, heading in user_mapping.roles.items():
        table, _, role = qualified_role.rpartition(".")
        table = table or "stops"
        if not heading or not is_role(table, role):
            other_roles[qualified_role] = heading
            continue
        meanings = columns.setdefault(table, {})
        if role not in REPEATABLE:
            meanings |= {name: carry for name, meaning in meanings.items() if meaning.role == role}
        meanings[heading] = Column(role)
    return UserMapping(columns, other_roles)


def parse_mapping_file(content: bytes) -> dict[str, Any]:
    """Return the entries of a mapping file, as the mapping of a setup."""
    try:
        text, _ = decode(content)
        document = tomllib.loads(text)
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"This is no mapping file ({error}); load one that the board saved"
        ) from None
    columns = parse_mapping(document, origin="The mapping file")
    if not columns:
        raise InputError("The mapping file names no columns; load one that the board saved")
    return entries_of(columns)
