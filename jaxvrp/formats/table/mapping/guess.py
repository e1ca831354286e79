"""One table's mapping while it is drafted. What the user has said is entered first."""

from collections.abc import Sequence
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.columns import CARRY, REPEATABLE, ROLES, Column, Told, is_role
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.mapping.doubts import Doubt
from jaxvrp.formats.table.vocabulary import (
    WORDS,
    Heading,
    bare,
    roles_of,
    understood,
    vehicle_roles,
    words_of,
)
from jaxvrp.formats.units import unit_of

SHOWN = 3  # of a doubtful column's values
# Saying that no column has one of these says so of the other too.
KIN = {"ready": "opens", "due": "closes", "opens": "ready", "closes": "due"}


class Guess:
    def __init__(self, table: Table, told: Told) -> None:
        self.table = table
        self.headings = table.headings
        if table.kind == "depots":
            self.headings = list(map(_of_a_depot, table.headings))
        self.columns: dict[int, Column] = {}
        self.doubts: list[Doubt] = []
        self.declined: set[str] = set()  # roles that the user says no column has
        self.told: set[int] = set()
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

    def free(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.columns]

    def having(self, *roles: str) -> list[int]:
        return sorted(at for at, column in self.columns.items() if column.role in roles)

    def is_open(self, role: str) -> bool:
        """Whether a further column may get it."""
        is_taken = role not in REPEATABLE and self.having(role)
        return is_role(self.table.kind, role) and not (is_taken or role in self.declined)

    def values(self, *roles: str) -> set[str]:
        return {bare(cell) for at in self.having(*roles) for cell in self.cells[at]} - {""}

    def tell(self, at: int, column: Column) -> None:
        self.columns[at] = _completed(column, self.headings[at])
        self.told.add(at)

    def give(self, at: int, role: str, load: str = "") -> None:
        column = self.columns[at] if at in self.told else Column(role)
        self.columns[at] = _completed(column._replace(load=column.load or load), self.headings[at])

    def carry(self, *columns: int) -> None:
        self.columns |= dict.fromkeys(columns, Column(CARRY))

    def doubt(self, at: int, complaint: str, *choices: str | Column, stops: bool = True) -> None:
        """The column keeps any role that it has, and is else carried along."""
        values = dict.fromkeys(
            as_text(cell)[:30] for cell in self.cells[at][:200] if cell is not None
        )
        meanings = [Column(each) if isinstance(each, str) else each for each in choices]
        meanings = [each for each in meanings if is_role(self.table.kind, each.role)]
        name = self.table.names[at]
        self.doubts.append(
            Doubt(self.table.kind, name, [*values][:SHOWN], complaint, meanings, stops)
        )
        self.columns.setdefault(at, Column(CARRY))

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


def _of_a_depot(heading: Heading) -> Heading:
    """Among depots, "depot id" is the id, and "depot" the name."""
    short = heading.without("depots")
    return short if short.words or not heading.words else short._replace(words=("name",))


def _completed(column: Column, heading: Heading) -> Column:
    """With the unit and the skill that the heading states, unless it has its own."""
    if column.role == "skills" and not (column.skill or heading.mentions("skills")):
        column = column._replace(
            skill=" ".join(w for w in heading.words if w not in WORDS["needs"])
        )
    return column._replace(unit=column.unit or _unit(column, heading))


def _unit(column: Column, heading: Heading) -> str:
    if column.kind == "position":
        is_turned = heading.without("first_places").name.startswith(("lon", "lng"))
        return "lon,lat" if is_turned else "lat,lon"
    if column.kind == "speed":
        words = words_of(heading.text)
        return "mph" if "mph" in words else "km/h" * bool({"km", "kmh", "kph", "kmph"} & {*words})
    if column.kind in ("x", "y") and {"deg", "degrees"} & {*heading.aside}:
        return "degrees"
    if column.kind.startswith(("max_", "break")) or column.kind.endswith("_cost"):
        unit = next(filter(None, map(heading.unit_in, column.measures)), None)
    else:
        unit = unit_of(heading.unit, *column.measures)
    return unit.name if unit else ""
