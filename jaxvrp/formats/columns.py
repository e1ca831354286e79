"""The meanings that a user gives to a table's columns, in options or in a mapping file.

A column's *heading* is its title in the file. Its *role* says what it holds, such as "demand"
or "due". `fields.py` lists the roles. A *table* is "stops", "vehicles", "depots" or "places".

A mapping file is TOML. It has a section for each table, with an entry for each heading:

    [stops]
    "Weight" = { role = "demand", unit = "kg" }
"""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.files import StrPath
from jaxvrp.formats.fields import (
    LOAD_ROLES,
    NO_UNIT,
    PASS_THROUGH,
    QUANTITIES,
    ROLES,
    STATUSES,
    WINDOWS,
)
from jaxvrp.formats.text import read_text
from jaxvrp.formats.units import Measure, unit_names, unit_of

Translations = tuple[tuple[str, str | float], ...]  # pairs of a cell's text and what it stands for

ROLE_PREFIX_OR_NUMBER = re.compile(
    r"^(pickup|depot|start|end)_"  # a prefix, as in "pickup_due",
    r"(?!empty)"  # except in "end_empty", which is a role of its own,
    r"| \d+$"  # or the number of a window, as in "due 2"
)


class Column(NamedTuple):
    """The meaning of one column."""

    role: str  # the role of a further time window has a number, as in "due 2"
    unit: str = ""  # the unit of its values, such as "kg"; for a price per km, it is "km"
    load: str = ""  # the load dimension, which ties a demand, its pickups and its capacity together
    skill: str = ""  # the skill that a yes in this column stands for
    values: Translations = ()  # such as ("Express", 90) in a column of priorities

    @property
    def base_role(self) -> str:
        """The role without a prefix such as "pickup_", and without the number of a window."""
        return ROLE_PREFIX_OR_NUMBER.sub("", self.role)

    @property
    def measures(self) -> tuple[Measure, ...]:
        """What a unit of this role may measure: a demand, for example, is a mass or a volume."""
        if self.base_role not in QUANTITIES:
            return ()  # the role has no unit
        return QUANTITIES[self.base_role].measures

    @property
    def units(self) -> list[str]:
        """The names of the units that a mapping may state for the role."""
        other_units = QUANTITIES.get(self.base_role, NO_UNIT).other_units  # such as "degrees"
        return [*unit_names(*self.measures), *other_units]


class UserMapping(NamedTuple):
    """The meanings that the user has given to columns.

    Attributes:
        columns: The meaning of each column, by table and then by heading. It comes from a mapping
            file, or from what the user answered at the terminal when a column was ambiguous.
        roles: Headings by role, as `--column ROLE=HEADING` gives them. An empty heading says that
            no column has the role. A role may begin with its table, as in "vehicles.ready".
            Otherwise it belongs to the stops.
    """

    columns: Mapping[str, Mapping[str, Column]] = {}
    roles: Mapping[str, str] = {}

    def roles_in(self, table: str) -> dict[str, str]:
        """Return one table's part of `roles`: its headings by role, without the table's prefix."""
        heading_by_role = {}
        for qualified_role, heading in self.roles.items():
            named_table, role = _split_table_and_role(qualified_role)
            if named_table == table:
                heading_by_role[role] = str(heading or "")
        return heading_by_role

    def headings(self, table: str) -> list[str]:
        """Return all the headings that the user mentioned for one table."""
        return [*self.columns.get(table, {}), *filter(None, self.roles_in(table).values())]

    def tables(self) -> set[str]:
        """Return the tables about which the user said anything."""
        with_roles = {table for table, _ in map(_split_table_and_role, self.roles)}
        with_columns = {table for table, columns in self.columns.items() if columns}
        return with_roles | with_columns

    def with_answer(self, table: str, heading: str, column: Column) -> "UserMapping":
        """Return a copy with the meaning that the user chose for an ambiguous column."""
        table_columns = {**self.columns.get(table, {}), heading: column}
        return self._replace(columns={**self.columns, table: table_columns})


def _split_table_and_role(qualified_role: object) -> tuple[str, str]:
    """Return the table and the role in a name such as "vehicles.ready" or "demand"."""
    table, _, role = str(qualified_role).rpartition(".")
    return table or "stops", role


def parse_columns_option(columns: Any) -> UserMapping:
    """Interpret the keyword `columns` of `read`: a mapping file, or headings by role."""
    if isinstance(columns, str | os.PathLike):
        return UserMapping(load_mapping(columns))
    if not isinstance(columns, UserMapping | Mapping | None):
        raise InputError(f"columns must map roles to names, or be a file, not {quoted(columns)}")
    mapping = columns if isinstance(columns, UserMapping) else UserMapping(roles=columns or {})
    unknown_tables = mapping.tables() - ROLES.keys()
    if unknown_tables:
        raise unknown_name_error("table", min(unknown_tables), ROLES)
    return mapping


def load_mapping(path: StrPath) -> dict[str, dict[str, Column]]:
    """Return the columns in a mapping file, by table and heading."""
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a valid mapping file ({error}); create one with "
            "jaxvrp inspect --save-columns"
        ) from None
    return parse_mapping(document, origin=str(path))


def parse_mapping(document: Mapping[str, Any], origin: str) -> dict[str, dict[str, Column]]:
    """Return the columns in a mapping's parsed TOML or JSON. Errors begin with `origin`."""
    mapping: dict[str, dict[str, Column]] = {}
    for table, entries in document.items():
        if table not in ROLES or not isinstance(entries, dict):
            # This reads "unknown table 'stop'; choose from stops, vehicles, ...".
            unknown_table = unknown_name_error("table", table, ROLES)
            raise InputError(f"{origin}: {unknown_table}, each in brackets as in [stops]")
        for heading, entry in entries.items():
            try:
                mapping.setdefault(table, {})[heading] = _parse_entry(table, entry)
            except InputError as error:
                raise InputError(f"{origin}, [{table}] {quoted(heading)}: {error}") from None
    return mapping


def is_role(table: str, role: str) -> bool:
    """Return whether a column of this table may have the role."""
    name, _, number = role.partition(" ")
    if name not in [*ROLES[table], PASS_THROUGH]:
        return False
    if not number:
        return True
    # Only the further time windows of a location are numbered, from 2 to 99.
    is_window = name in WINDOWS and table != "vehicles"
    return is_window and bool(re.fullmatch(r"[2-9]|[1-9]\d", number))


def _parse_entry(table: str, entry: Any) -> Column:
    """Return the column that an entry of a mapping file describes, by a role or by keywords."""
    keywords = {"role": entry} if isinstance(entry, str) else entry
    is_well_formed = isinstance(keywords, dict) and all(
        isinstance(value, str) for key, value in keywords.items() if key != "values"
    )
    if not is_well_formed or "role" not in keywords:
        raise InputError('give a role, as in "demand" or { role = "demand", unit = "kg" }')
    unknown_keys = keywords.keys() - set(Column._fields)
    if unknown_keys:
        raise unknown_name_error("key", min(unknown_keys), Column._fields)
    translations = _parse_translations(keywords["role"], keywords.get("values", {}))
    column = Column(**keywords | {"values": translations})
    _validate_column(table, column)
    return column


def _validate_column(table: str, column: Column) -> None:
    """Refuse an unknown role, and a load, a skill or a unit that the role cannot have."""
    if not is_role(table, column.role):
        raise unknown_name_error("role", column.role, [*ROLES[table], PASS_THROUGH])
    if column.load and column.role not in LOAD_ROLES:
        raise InputError("only a demand, a pickup or a capacity has a load; drop it")
    if column.skill and column.role != "skills":
        raise InputError("only a column of skills has a skill; drop it")
    # `unit_of` also knows other spellings of the units.
    if not column.unit or column.unit in column.units or unit_of(column.unit, *column.measures):
        return
    if not column.units:
        raise InputError(f"{column.role} has no unit; drop {quoted(column.unit)}")
    # This reads "unknown unit of demand, 'km'; choose from ...".
    raise unknown_name_error(f"unit of {column.role},", column.unit, column.units)


def _parse_translations(role: str, values: Any) -> Translations:
    """Return the `values` of an entry, such as { Express = 90 }, as pairs."""
    is_well_formed = isinstance(values, dict) and all(
        isinstance(value, str | int | float) for value in values.values()
    )
    if not is_well_formed:
        raise InputError("values must translate texts, as in { Express = 90, Standard = 10 }")
    if values and role == PASS_THROUGH:
        raise InputError(
            f"a column with the role {PASS_THROUGH} is copied to the schedules unchanged, so it "
            "has no values; drop them"
        )
    translations = []
    for text, value in values.items():
        if role == "status" and value not in STATUSES:
            raise unknown_name_error("status", value, STATUSES)
        if isinstance(value, bool):
            value = "yes" if value else "no"
        translations.append((text, value))
    return tuple(translations)


def toml_entry(heading: str, column: Column) -> str:
    """Return the line of a mapping file that gives the heading this meaning."""
    literals = {key: _toml_literal(value) for key, value in column._asdict().items() if value}
    if column.values:
        pairs = [(_toml_literal(text), _toml_literal(value)) for text, value in column.values]
        literals["values"] = _inline_table(pairs)
    has_only_role = len(literals) == 1
    meaning = literals["role"] if has_only_role else _inline_table(list(literals.items()))
    return f"{_toml_literal(heading)} = {meaning}"


def _toml_literal(value: str | float) -> str:
    # JSON's literals are valid TOML, except that TOML also escapes the character DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _inline_table(pairs: list[tuple[str, str]]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in pairs) + " }"
