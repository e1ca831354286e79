"""Finding a table of vehicles, and the role of each of its columns."""

import tomllib
from importlib.resources import files
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content, grid
from jaxvrp.formats.table.cells import as_text, is_numeric
from jaxvrp.formats.table.heading import possible_roles
from jaxvrp.formats.table.rows import is_remark, lines
from jaxvrp.formats.table.sheet import DELIMITERS, TITLE_ROWS, Sheet
from jaxvrp.formats.table.vocabulary import WORDS, Heading, bare, understood, words_of
from jaxvrp.problem.model import vehicle
from jaxvrp.problem.model.sizes import require_few

_DATA = tomllib.loads((files("jaxvrp.formats.table") / "fleet.toml").read_text("utf-8"))
FLEET_NAMES = {role: set(names.split()) for role, names in _DATA["roles"].items()}
FLEET_WORDS = {kind: set(words.split()) for kind, words in _DATA["words"].items()}
LIMITS = [name for name, limit in vehicle.LIMITS.items() if limit.total != "reloads"]
SYNONYMS = {"maximum": "max"}


def fleet_roles(heading: Heading) -> list[str]:
    """Those that it may name."""
    whole = [
        SYNONYMS.get(w, w)
        for w in words_of(heading.text.partition("(")[0])
        if w not in WORDS["joiners"]
    ]
    short = "".join(
        SYNONYMS.get(word, word) for word in heading.words if word not in WORDS["joiners"]
    )
    for name in (
        heading.name * heading.name.startswith("break"),
        "".join(whole),
        heading.name,
        short,
    ):
        if roles := [role for role, names in FLEET_NAMES.items() if name in names]:
            return roles
    return ["capacity"] if possible_roles(heading).keys() & {"capacity", "demand"} else []


class FleetSheet(Sheet):
    """`capacities` lists the columns that have that role; other roles have one each."""

    def __init__(self, rows: list[grid.Row], delimiter: str | None = None) -> None:
        self.delimiter, self.faults, self.warnings, self.notes = delimiter, [], [], []
        score, at = heading_row(rows)
        if not score:
            raise InputError("no row names its columns; head them name, count, capacity and so on")
        self.headings = [understood(as_text(c)) for c in grid.without_blank_end(rows[at].cells)]
        self.rows = [row for row in rows[at + 1 :] if not is_remark(row)]
        self._leave_out(
            [r for r in self.rows if as_text(r.cells[0]).startswith("# ")],
            "it begins with #",
            self.warnings,
        )
        if not self.rows:
            raise InputError(f"no vehicles follow the heading on line {rows[at].line}; add them")
        require_few("kinds of vehicle", len(self.rows))
        for row in self.rows:
            if len(grid.without_blank_end(row.cells)) > len(self.headings) or (
                delimiter and len(row.cells) < len(self.headings)
            ):
                raise InputError(
                    f"line {row.line} has {len(row.cells)} cells, but the heading has "
                    f"{len(self.headings)}; give each column a heading, and each row all its cells"
                )
        if WORDS["totals"].intersection(map(bare, self.rows[-1].cells)):
            self.faults.append(
                f"{lines(self.rows[-1:])} is a row of totals, not a vehicle; delete it"
            )
        if hidden := [row for row in self.rows if row.hidden]:
            self.warnings.append(
                f"the sheet hides {lines(hidden)}, but hidden vehicles are used too"
            )
        self.columns, self.excused, self.capacities = {}, set(), list[int]()

    @classmethod
    def of_csv(cls, text: str) -> "FleetSheet":
        if text.startswith("sep=") and text[4:5] in DELIMITERS:
            return cls(list(grid.from_text(text[5:], text[4])), text[4])
        read = {mark: _rows_or_none(text, mark) for mark in DELIMITERS[:-1]}
        delimiter = max(read, key=lambda mark: heading_row(read[mark])[0])
        return cls(read[delimiter] or list(grid.from_text(text, delimiter)), delimiter)

    def homes(self) -> set[str]:
        """The depots that the vehicles name."""
        return {bare(cell) for role in ("start", "end") for cell in self.raw(role)}

    def assign(self, options: Options) -> set[str]:
        """Returns those of the ignored names that are columns here."""
        ignored = {
            name: at
            for name in options.ignore
            for at, each in enumerate(self.headings)
            if bare(each.text) == bare(name)
        }
        self.excused = set(ignored.values())
        for at in self.unused():
            cells = self.cells(at)
            roles = [role for role in fleet_roles(self.headings[at]) if _fits(role, cells)]
            roles = roles or fleet_roles(self.headings[at])
            if not roles or all(cell is None for cell in cells):
                continue
            if (role := next((r for r in roles if r not in self.columns), roles[0])) == "capacity":
                self.capacities.append(at)
            elif role == "name" and role in self.columns:
                self.excused.add(at)
            elif self.columns.setdefault(role, at) != at:
                self.excused.add(at)
                self.faults.append(
                    f"the columns {self.title(self.columns[role])} and {self.title(at)} both give "
                    f"the {role}; delete one, or set --ignore to it"
                )
        self.excused |= set(self.capacities)
        return set(ignored)


def heading_row(rows: list[grid.Row]) -> tuple[int, int]:
    """How many roles the best heading fills, and its place."""

    def score(row: grid.Row) -> int:
        headings = (understood(cell) for cell in row.cells[:500] if isinstance(cell, str))
        return len({roles[0] for roles in map(fleet_roles, headings) if roles})

    scores = list(map(score, rows[:TITLE_ROWS])) or [0]
    return max(scores), scores.index(max(scores))


def lists_vehicles(name: str, rows: list[grid.Row]) -> bool:
    """Whether a sheet of a workbook does."""
    score, at = heading_row(rows)
    if not score or FLEET_WORDS["sheets"].intersection(words_of(name)):
        return bool(score)
    headings = [understood(as_text(cell)) for cell in rows[at].cells[:500]]
    return score > 1 and any("capacity" in possible_roles(each) for each in headings)


def _rows_or_none(text: str, delimiter: str) -> list[grid.Row]:
    try:
        return list(grid.from_text(text, delimiter))
    except InputError:
        return []


def _fits(role: str, cells: list[Any]) -> bool:
    """Where one word names two roles: `start` is a depot or a time, `vehicles` names or a count."""
    if role in ("start", "end"):
        return not content.mostly(cells, content.is_moment)
    return not content.mostly(cells, is_numeric) if role == "name" else True
