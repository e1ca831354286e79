"""One table's mapping while it is drafted. What the user has said is entered first."""

from collections.abc import Sequence
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.columns import Column, Told, is_role
from jaxvrp.formats.fields import CARRY, LOADS, REPEATABLE, ROLES
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.mapping.doubts import Doubt
from jaxvrp.formats.table.mapping.stated_units import how_to_convert, unit_in_heading, unusable_unit
from jaxvrp.formats.table.vocabulary import (
    WORDS,
    Heading,
    bare,
    roles_of,
    translated,
    understood,
    vehicle_roles,
)

SHOWN = 3  # of a doubtful column's values
# Saying that no column has one of these says so of the other too.
KIN = {"ready": "opens", "due": "closes", "opens": "ready", "closes": "due"}


class Guess:
    def __init__(self, table: Table, told: Told) -> None:
        self.table = table
        self.headings = table.headings
        if table.kind == "depots":
            self.headings = _of_depots(table.headings)
        self.columns: dict[int, Column] = {}
        self.doubts: list[Doubt] = []
        self.declined: set[str] = set()  # roles that the user says no column has
        self.told: set[int] = set()
        self._units_from_headings: set[int] = set()  # columns whose unit the user did not give
        self.keep_rows(range(len(table.rows)))
        for name, column in told.columns.get(table.kind, {}).items():
            self.tell(self.named(name), column)
        for word, name in told.roles_in(table.kind).items():
            role = self._role_named(word)
            for at in [] if role in REPEATABLE else self.having(role):
                self.carry(at)
            if name:
                self.tell(self.named(name), Column(role))
            else:
                self.declined |= {role, KIN.get(role, role)}

    def keep_rows(self, rows: Sequence[int]) -> None:
        kept = self.table._replace(rows=[self.table.rows[row] for row in rows])
        self.cells: list[list[Any]] = list(map(kept.cells, range(len(self.headings))))
        for at in self.told:
            self.cells[at] = translated(self.cells[at], self.columns[at].values)

    def free(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.columns]

    def having(self, *roles: str) -> list[int]:
        return sorted(at for at, column in self.columns.items() if column.role in roles)

    def is_open(self, role: str) -> bool:
        """Whether a further column may get it."""
        return is_role(self.table.kind, role) and not (
            self._is_taken(role) or role in self.declined
        )

    def _is_taken(self, role: str) -> bool:
        return role not in REPEATABLE and bool(self.having(role))

    def values(self, *roles: str) -> set[str]:
        return {bare(cell) for at in self.having(*roles) for cell in self.cells[at]} - {""}

    def texts(self, *roles: str) -> set[str]:
        """Return what the columns with these roles hold, as it is written."""
        return {as_text(cell) for at in self.having(*roles) for cell in self.cells[at]} - {""}

    def tell(self, at: int, column: Column) -> None:
        self._enter(at, column)
        self.told.add(at)
        self.cells[at] = translated(self.cells[at], column.values)

    def give(self, at: int, role: str, load: str = "") -> None:
        column = self.columns[at] if at in self.told else Column(role)
        self._enter(at, column._replace(load=column.load or load))

    def _enter(self, at: int, column: Column) -> None:
        """Enter a column, taking any unit or skill that it lacks from its heading."""
        heading = self.headings[at]
        if column.role == "skills" and not (column.skill or heading.mentions("skills")):
            skill = " ".join(word for word in heading.words if word not in WORDS["needs"])
            column = column._replace(skill=skill)
        if not column.unit:
            self._units_from_headings.add(at)
            column = column._replace(unit=unit_in_heading(column, heading))
        self.columns[at] = column

    def refuse_unusable_units(self) -> None:
        for at in sorted(self._units_from_headings):
            column = self.columns[at]
            if unit := unusable_unit(column, self.headings[at]):
                complaint = f"states the unit {quoted(unit)}, which {column.role} cannot have"
                self.doubt(at, complaint, way_out=how_to_convert(column))

    def carry(self, *columns: int) -> None:
        self.columns |= dict.fromkeys(columns, Column(CARRY))

    def doubt(
        self, at: int, complaint: str, *choices: str | Column, stops: bool = True, way_out: str = ""
    ) -> None:
        """Record a question. The column keeps any role that it has, and is else carried along."""
        texts = (as_text(cell)[:30] for cell in self.cells[at][:200] if cell is not None)
        first_values = list(dict.fromkeys(texts))[:SHOWN]
        meanings = [Column(choice) if isinstance(choice, str) else choice for choice in choices]
        meanings = [meaning for meaning in meanings if is_role(self.table.kind, meaning.role)]
        heading = self.table.names[at]
        doubt = Doubt(self.table.kind, heading, first_values, complaint, meanings, stops)
        self.doubts.append(doubt._replace(way_out=way_out))
        self.columns.setdefault(at, Column(CARRY))

    def ask_for_role(self, at: int, complaint: str, *examples: str, stops: bool = True) -> None:
        """Record a question about a column without a role. Roles in use are not offered."""
        offered = [role for role in examples if role in LOADS or not self._is_taken(role)]
        self.doubt(at, complaint, *offered, stops=stops)
        self.doubts[-1] = self.doubts[-1]._replace(is_open_question=True)

    def suggest(self, at: int, complaint: str, meaning: str | Column, stops: bool = True) -> None:
        """Record a question whose answer the heading or the values favour."""
        self.doubt(at, complaint, meaning, stops=stops)
        self.doubts[-1] = self.doubts[-1]._replace(is_first_favoured=True)

    def title(self, at: int) -> str:
        return quoted(self.table.names[at])

    def matches(self, name: str) -> list[int]:
        wanted, names = understood(name.strip()), list(enumerate(self.table.names))
        alike = [at for at, each in enumerate(self.headings) if each.name == wanted.name]
        return (
            [at for at, own in names if own == name]
            or [at for at, own in names if own.casefold() == wanted.text.casefold()]
            or [at for at in alike if self.headings[at].unit == wanted.unit]
            or alike
        )

    def named(self, name: str) -> int:
        found = self.matches(name)
        if len(found) > 1:
            raise InputError(
                self.table.about(f"{len(found)} columns are called {quoted(name)}; rename one")
            )
        if not found:
            names = [each[:40] for each in self.table.names[:40]]
            raise InputError(self.table.about(str(unknown("column", name, names))))
        return found[0]

    def _role_named(self, word: str) -> str:
        """Any heading of a role will do for its name."""
        kind, heading = self.table.kind, understood(word)
        meant = vehicle_roles(heading) if kind == "vehicles" else roles_of(heading)
        for role in word, *meant:
            if is_role(kind, role):
                return role
        raise unknown(
            f"role in the {kind}," if kind != "stops" else "column role", word, ROLES[kind]
        )


def _of_depots(headings: Sequence[Heading]) -> list[Heading]:
    """Return the headings without the word "depot", so that "depot id" is the id.

    A column called only "depot" holds the names, or the ids if another column has the names.
    """
    shortened = [heading.without("depots") for heading in headings]
    names = {heading.name for heading in shortened}
    role = "id" if "name" in names and "id" not in names else "name"
    return [
        short if short.words or not heading.words else short._replace(words=(role,))
        for heading, short in zip(headings, shortened, strict=True)
    ]
