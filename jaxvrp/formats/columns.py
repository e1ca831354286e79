"""What a user says of a table's columns, in options or in the file of a mapping."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.files import StrPath
from jaxvrp.formats.fields import CARRY, LOADS, NO_UNIT, QUANTITIES, ROLES, STATUSES, WINDOWS
from jaxvrp.formats.text import read_text
from jaxvrp.formats.units import Measure, unit_names, unit_of


class Column(NamedTuple):
    role: str  # that of a further window has a number, as in "due 2"
    unit: str = ""  # of a price, what it is paid for
    load: str = ""  # a name that ties a demand, its pickups and its capacity together
    skill: str = ""  # what a yes stands for
    values: tuple[tuple[str, str | float], ...] = ()  # pairs of a cell's text and its translation

    @property
    def kind(self) -> str:
        """The role without its number, and without the end of the trip that it is for."""
        return re.sub(r"^(pickup|depot|start|end)_(?!empty)| \d+$", "", self.role)

    @property
    def measures(self) -> tuple[Measure, ...]:
        return QUANTITIES.get(self.kind, NO_UNIT).measures

    @property
    def units(self) -> list[str]:
        """The names of the units that a mapping may state for the role."""
        return [*unit_names(*self.measures), *QUANTITIES.get(self.kind, NO_UNIT).other_units]


class Told(NamedTuple):
    """What the user has said. `roles` has keys such as "demand" and "vehicles.ready"."""

    columns: Mapping[str, Mapping[str, Column]] = {}  # by table and heading
    roles: Mapping[str, str] = {}  # the heading; or "" if no column has the role

    def roles_in(self, table: str) -> dict[str, str]:
        parts = ((*str(key).rpartition("."), name) for key, name in self.roles.items())
        return {role: str(name or "") for own, _, role, name in parts if (own or "stops") == table}

    def headings(self, table: str) -> list[str]:
        return [*self.columns.get(table, {}), *filter(None, self.roles_in(table).values())]

    def tables(self) -> set[str]:
        named = {str(key).rpartition(".")[0] or "stops" for key in self.roles}
        return named | {table for table, own in self.columns.items() if own}

    def with_answer(self, table: str, heading: str, column: Column) -> "Told":
        own = {**self.columns.get(table, {}), heading: column}
        return self._replace(columns={**self.columns, table: own})


def told_by(columns: Any) -> Told:
    """From the keyword of `read`."""
    if isinstance(columns, str | os.PathLike):
        return Told(load_mapping(columns))
    if not isinstance(columns, Told | Mapping | None):
        raise InputError(f"columns must map roles to names, or be a file, not {quoted(columns)}")
    told = columns if isinstance(columns, Told) else Told(roles=columns or {})
    for table in told.tables() - ROLES.keys():
        raise unknown("table", table, ROLES)
    return told


def load_mapping(path: StrPath) -> dict[str, dict[str, Column]]:
    try:
        stated = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is no mapping of columns ({error}); inspect --save-columns writes one"
        ) from None
    mapping: dict[str, dict[str, Column]] = {}
    for table, own in stated.items():
        if table not in ROLES or not isinstance(own, dict):
            raise InputError(f"{path}: {unknown('table', table, ROLES)}, each in brackets")
        for heading, entry in own.items():
            try:
                mapping.setdefault(table, {})[heading] = _column(table, entry)
            except InputError as error:
                raise InputError(f"{path}, [{table}] {quoted(heading)}: {error}") from None
    return mapping


def is_role(table: str, role: str) -> bool:
    name, _, number = role.partition(" ")
    is_further = name in WINDOWS and table != "vehicles" and re.fullmatch(r"[2-9]|[1-9]\d", number)
    return name in [*ROLES[table], CARRY] and bool(is_further or not number)


def _column(table: str, entry: Any) -> Column:
    stated = {"role": entry} if isinstance(entry, str) else entry
    is_record = isinstance(stated, dict) and all(
        isinstance(value, str) for key, value in stated.items() if key != "values"
    )
    if not is_record or "role" not in stated:
        raise InputError('give a role, as in "demand" or { role = "demand", unit = "kg" }')
    for key in stated.keys() - set(Column._fields):
        raise unknown("key", key, Column._fields)
    column = Column(**stated | {"values": _value_map(stated["role"], stated.get("values", {}))})
    if not is_role(table, column.role):
        raise unknown("role", column.role, [*ROLES[table], CARRY])
    if column.load and column.role not in LOADS:
        raise InputError(f"only a {', a '.join(LOADS)} has a load; drop it")
    if column.skill and column.role != "skills":
        raise InputError("only a column of skills has a skill; drop it")
    units = column.units
    if column.unit and column.unit not in units and not unit_of(column.unit, *column.measures):
        if not units:
            raise InputError(f"{column.role} has no unit; drop {quoted(column.unit)}")
        raise unknown(f"unit of {column.role},", column.unit, units)
    return column


def _value_map(role: str, values: Any) -> tuple[tuple[str, str | float], ...]:
    if not isinstance(values, dict) or not all(
        isinstance(value, str | int | float) for value in values.values()
    ):
        raise InputError("values must translate texts, as in { Express = 90, Standard = 10 }")
    if values and role == CARRY:
        raise InputError("a column that is only carried along has no values; drop them")
    for value in values.values():
        if role == "status" and value not in STATUSES:
            raise unknown("status", value, STATUSES)
    answers = {True: "yes", False: "no"}
    return tuple(
        (text, answers[value] if isinstance(value, bool) else value)
        for text, value in values.items()
    )


def toml_entry(heading: str, column: Column) -> str:
    """Return the line of a mapping's file that gives the heading this meaning."""

    def literal(value: str | float) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    stated = {key: literal(value) for key, value in column._asdict().items() if value}
    if column.values:
        pairs = ", ".join(f"{literal(text)} = {literal(value)}" for text, value in column.values)
        stated["values"] = f"{{ {pairs} }}"
    if len(stated) == 1:
        return f"{literal(heading)} = {stated['role']}"
    pairs = ", ".join(f"{key} = {value}" for key, value in stated.items())
    return f"{literal(heading)} = {{ {pairs} }}"
