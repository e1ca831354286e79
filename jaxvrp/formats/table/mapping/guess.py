"""The mapping of one table while it is being worked out."""

from collections.abc import Sequence
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.columns import Column, UserMapping, is_role
from jaxvrp.formats.fields import LOAD_ROLES, PASS_THROUGH, REPEATABLE, ROLES
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import ListCell, as_text
from jaxvrp.formats.table.mapping import stated_units
from jaxvrp.formats.table.mapping.ambiguities import AmbiguousColumn
from jaxvrp.formats.table.roles import match_roles, match_vehicle_roles
from jaxvrp.formats.table.vocabulary import (
    WORDS,
    Heading,
    normalise_text,
    parse_heading,
    translate_cells,
)

VALUES_IN_A_QUESTION = 3  # a question to the user shows this many distinct values of its column
SAMPLED_ROWS = 200  # those values come from this many rows at the top
MAX_VALUE_LENGTH = 30  # the most characters that a question shows of one value
MAX_LISTED_COLUMNS = 40  # the error about an unknown column lists this many of the table's columns
MAX_NAME_LENGTH = 40  # the most characters that the error shows of one column's name
MAX_LISTED_RIVALS = 5  # the most columns that a question names as competing for one role
# A user who says that no column has one of these roles rules out its twin too.
TWIN_ROLES = {"ready": "opens", "due": "closes", "opens": "ready", "closes": "due"}


class Guess:
    """The roles found so far for one table's columns, and the questions that remain.

    What the user has mapped is entered first, and no guess overrides it. A `column` is an index
    into the table's columns. A `meaning`, whose class is `Column`, is a role, such as "demand",
    with its unit, load dimension or skill. A column that is carried along is copied to the exported
    schedule, but has no effect on the plan.

    Attributes:
        table: The table itself.
        headings: Each column's heading.
        cells: Each column's cells, in the rows that are planned.
        meanings: The meaning of each column that has one so far.
        user_mapped: The columns whose meaning the user gave.
        declined_roles: The roles that the user says no column has.
        ambiguities: The questions for the user.
    """

    def __init__(self, table: Table, user_mapping: UserMapping) -> None:
        self.table = table
        self.headings = table.headings
        if table.kind == "depots":
            self.headings = _shorten_depot_headings(table.headings)
        self.cells: list[list[Any]] = list(map(table.column_cells, range(len(self.headings))))
        self.meanings: dict[int, Column] = {}
        self.user_mapped: set[int] = set()
        self.declined_roles: set[str] = set()
        self.ambiguities: list[AmbiguousColumn] = []
        self._units_from_headings: set[int] = set()  # columns whose unit the user did not give
        self._enter_user_mapping(user_mapping)

    def unmapped_columns(self) -> list[int]:
        """Return the columns that have no meaning yet."""
        return [column for column in range(len(self.headings)) if column not in self.meanings]

    def is_unmapped(self, column: int) -> bool:
        """Return whether the column has no meaning yet."""
        return column not in self.meanings

    def columns_with(self, *roles: str) -> list[int]:
        """Return the columns that have any of these roles, from left to right."""
        return sorted(column for column, meaning in self.meanings.items() if meaning.role in roles)

    def guessed_columns_with(self, *roles: str) -> list[int]:
        """Return the columns that have any of these roles by a guess, which may be revised."""
        return [column for column in self.columns_with(*roles) if column not in self.user_mapped]

    def assigned_roles(self) -> set[str]:
        """Return the roles that some column has."""
        return {meaning.role for meaning in self.meanings.values()}

    def can_assign(self, role: str) -> bool:
        """Return whether a further column may get this role."""
        if not is_role(self.table.kind, role):
            return False
        return not self._is_taken(role) and role not in self.declined_roles

    def normalised_values(self, *roles: str) -> set[str]:
        """Return what the columns with these roles hold, in normalised form."""
        columns = self.columns_with(*roles)
        return {normalise_text(cell) for column in columns for cell in self.cells[column]} - {""}

    def written_values(self, *roles: str) -> set[str]:
        """Return what the columns with these roles hold, as it is written."""
        columns = self.columns_with(*roles)
        return {as_text(cell) for column in columns for cell in self.cells[column]} - {""}

    def quote_name(self, column: int) -> str:
        """Return the column's name in quotes, for a message."""
        return quoted(self.table.column_names[column])

    def find_column(self, name: str) -> int:
        """Return the one column that a user means by this name, or raise an `InputError`."""
        columns = self._match_columns(name)
        if len(columns) == 1:
            return columns[0]
        if columns:
            message = f"{len(columns)} columns are called {quoted(name)}; rename one"
        else:
            known = [
                column_name[:MAX_NAME_LENGTH]
                for column_name in self.table.column_names[:MAX_LISTED_COLUMNS]
            ]
            message = str(unknown_name_error("column", name, known))
        raise InputError(self.table.prefix_message(message))

    def keep_rows(self, rows: Sequence[int]) -> None:
        """Keep only these rows for all further guesses."""
        kept = self.table._replace(rows=[self.table.rows[row] for row in rows])
        self.cells = list(map(kept.column_cells, range(len(self.headings))))
        for column in self.user_mapped:
            self.cells[column] = translate_cells(self.cells[column], self.meanings[column].values)

    def assign_from_user(self, column: int, meaning: Column) -> None:
        """Give a column the meaning that the user chose."""
        self._enter(column, meaning)
        self.user_mapped.add(column)
        self.cells[column] = translate_cells(self.cells[column], meaning.values)

    def assign(self, column: int, role: str, load: str = "") -> None:
        """Give a column a guessed role, and the name of its load dimension if it has one.

        A column that the user mapped keeps its meaning, and gains only a missing load dimension.
        """
        meaning = self.meanings[column] if column in self.user_mapped else Column(role)
        self._enter(column, meaning._replace(load=meaning.load or load))

    def carry(self, *columns: int) -> None:
        """Mark the columns as carried along."""
        self.meanings |= dict.fromkeys(columns, Column(PASS_THROUGH))

    def carry_if_unmapped(self, *columns: int) -> None:
        """Mark each of the columns as carried along, if it has no meaning yet."""
        self.carry(*filter(self.is_unmapped, columns))

    def ask(
        self,
        column: int,
        complaint: str,
        *choices: str | Column,
        stops_the_run: bool = True,
        advice: str = "",
    ) -> None:
        """Record a question about a column, which keeps its role or else is carried along.

        `complaint` completes a sentence that begins "the column 'X' ...". Each choice is a role or
        a whole meaning, and none is recommended. `AmbiguousColumn` describes the other arguments.
        """
        sample = self.cells[column][:SAMPLED_ROWS]
        texts = (as_text(cell)[:MAX_VALUE_LENGTH] for cell in sample if cell is not None)
        meanings = [Column(choice) if isinstance(choice, str) else choice for choice in choices]
        ambiguity = AmbiguousColumn(
            table=self.table.kind,
            heading=self.table.column_names[column],
            sample_values=list(dict.fromkeys(texts))[:VALUES_IN_A_QUESTION],
            complaint=complaint,
            choices=[meaning for meaning in meanings if is_role(self.table.kind, meaning.role)],
            stops_the_run=stops_the_run,
            advice=advice,
        )
        self.ambiguities.append(ambiguity)
        self.carry_if_unmapped(column)

    def ask_for_role(
        self, column: int, complaint: str, *examples: str, stops_the_run: bool = True
    ) -> None:
        """Record a question about a column without a role. Roles in use are not offered."""
        # A load's role is always offered, since the column may hold a further load dimension.
        offered = [role for role in examples if role in LOAD_ROLES or not self._is_taken(role)]
        self.ask(column, complaint, *offered, stops_the_run=stops_the_run)
        self.ambiguities[-1] = self.ambiguities[-1]._replace(are_choices_examples=True)

    def suggest(self, column: int, complaint: str, role: str, stops_the_run: bool = True) -> None:
        """Record a question as `ask` does, but recommend `role` to the user as the answer."""
        self.ask(column, complaint, role, stops_the_run=stops_the_run)
        self.ambiguities[-1] = self.ambiguities[-1]._replace(is_first_favoured=True)

    def ask_about_unusable_units(self) -> None:
        """Record a question for each heading that states a unit which its role cannot have."""
        for column in sorted(self._units_from_headings):
            meaning = self.meanings[column]
            if unit := stated_units.find_unusable_unit(meaning, self.headings[column]):
                complaint = f"states the unit {quoted(unit)}, which {meaning.role} cannot have"
                self.ask(column, complaint, advice=stated_units.advise_conversion(meaning))

    def ask_about_listed_positions(self) -> None:
        """Record a question for each JSON list of two coordinates whose order is not stated.

        GeoJSON and VROOM put the longitude first, and people the latitude.
        """
        for column in sorted(self._units_from_headings):
            meaning = self.meanings[column]
            name = self.headings[column].name
            states_order = "lat" in name and ("lon" in name or "lng" in name)
            has_lists = any(isinstance(cell, ListCell) for cell in self.cells[column])
            if meaning.base_role == "position" and has_lists and not states_order:
                complaint = "holds lists, which may begin with the latitude or with the longitude"
                advice = 'Write each as {"lat": 52.09, "lon": 5.11} or as {"x": 3, "y": 4}'
                orders = [meaning._replace(unit=order) for order in ("lon,lat", "lat,lon")]
                self.ask(column, complaint, *orders, advice=advice)

    def _is_taken(self, role: str) -> bool:
        return role not in REPEATABLE and bool(self.columns_with(role))

    def _enter_user_mapping(self, user_mapping: UserMapping) -> None:
        """Enter the user's mapping file, and then the `--column` options, which override it.

        An option that names no column says that the table lacks that role.
        """
        for name, meaning in user_mapping.columns.get(self.table.kind, {}).items():
            self.assign_from_user(self.find_column(name), meaning)
        for role_name, column_name in user_mapping.roles_in(self.table.kind).items():
            role = self._resolve_role(role_name)
            if role not in REPEATABLE:
                self.carry(*self.columns_with(role))  # any earlier holder loses the role
            if column_name:
                self.assign_from_user(self.find_column(column_name), Column(role))
            else:
                self.declined_roles |= {role, TWIN_ROLES.get(role, role)}

    def _enter(self, column: int, meaning: Column) -> None:
        """Enter a meaning, taking any unit or skill that it lacks from the column's heading."""
        heading = self.headings[column]
        if meaning.role == "skills" and not (meaning.skill or heading.mentions("skills")):
            # A heading such as "Needs crane" names the skill itself.
            skill = " ".join(word for word in heading.words if word not in WORDS["needs"])
            meaning = meaning._replace(skill=skill)
        if not meaning.unit:
            self._units_from_headings.add(column)
            meaning = meaning._replace(unit=stated_units.find_stated_unit(meaning, heading))
        self.meanings[column] = meaning

    def _match_columns(self, name: str) -> list[int]:
        """Return the columns that have this name: exactly, else in any case, else by its words."""
        wanted = parse_heading(name.strip())
        names = list(enumerate(self.table.column_names))
        if exact := [column for column, text in names if text == name]:
            return exact
        folded = wanted.text.casefold()
        if in_any_case := [column for column, text in names if text.casefold() == folded]:
            return in_any_case
        same_words = [column for column, _ in names if self.headings[column].name == wanted.name]
        same_unit = [column for column in same_words if self.headings[column].unit == wanted.unit]
        return same_unit or same_words

    def _resolve_role(self, name: str) -> str:
        """Return the role that a user means: by its own name, or by a heading that implies it."""
        table_name = self.table.kind  # such as "stops" or "vehicles"
        heading = parse_heading(name)
        matches = match_vehicle_roles(heading) if table_name == "vehicles" else match_roles(heading)
        for role in name, *matches:
            if is_role(table_name, role):
                return role
        subject = "column role" if table_name == "stops" else f"role in the {table_name},"
        raise unknown_name_error(subject, name, ROLES[table_name])


def _shorten_depot_headings(headings: Sequence[Heading]) -> list[Heading]:
    """Return the headings without the word "depot", so that "depot id" is the id.

    A column called only "depot" holds the names, or the ids if another column has the names.
    """
    shortened = [heading.without("depots") for heading in headings]
    names = {heading.name for heading in shortened}
    replacement_word = "id" if "name" in names and "id" not in names else "name"
    for column, heading in enumerate(headings):
        is_called_only_depot = heading.words and not shortened[column].words
        if is_called_only_depot:
            shortened[column] = heading._replace(words=(replacement_word,))
    return shortened
