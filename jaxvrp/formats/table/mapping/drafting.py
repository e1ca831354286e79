"""Work out the mapping of all the tables of an instance, and write it as a file.

The mapping gives each column a meaning: a role, such as "demand" or "due", with its unit. A column
with the role "carry" is copied into the schedule, and not planned with. A `Guess` is the mapping of
one table while it is being worked out. A table's kind is "stops", "vehicles", "depots" or "places".
"""

import textwrap
from collections import Counter
from typing import NamedTuple

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.mapping import leftovers, links, needs
from jaxvrp.formats.table.mapping.ambiguities import AmbiguousColumn
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.loads import guess_loads
from jaxvrp.formats.table.mapping.skills import guess_vehicle_skills
from jaxvrp.formats.table.mapping.stops import guess_stop_roles
from jaxvrp.formats.table.mapping.suggestions import add_suggestions
from jaxvrp.formats.table.mapping.value_maps import add_example_values, ask_about_values
from jaxvrp.formats.table.mapping.vehicles import guess_vehicle_roles
from jaxvrp.formats.table.vocabulary import normalise_text

# What the user must give to supply each kind of table.
SOURCE_OF_TABLE = {
    "vehicles": "--fleet",
    "depots": "--depots",
    "places": "--places",
    "stops": "a table",
}
DISTINCTIVE_ROLES = "allowed", "excluded", "preferred", "shipment"
COMMENT_WIDTH = 96  # characters per line of a question in the file
PREAMBLE = """\
# The role of each column. Use this file with --columns; docs/tables.md lists the roles.
# "carry" copies a column into the schedule, and plans without it.
"""


class TableMapping(NamedTuple):
    """The meaning of every column of every table.

    Attributes:
        columns: The meanings by the table's kind and by heading, in each table's order.
        ambiguities: The questions about ambiguous columns.
    """

    columns: dict[str, dict[str, Column]]
    ambiguities: list[AmbiguousColumn]

    def as_toml(self) -> str:
        """Return the mapping as a file, in which each ambiguous column is left as a comment.

        Such a column is asked about again, until the user removes the # before one of its lines.
        """
        ambiguities = {
            (ambiguity.table, ambiguity.heading): ambiguity for ambiguity in self.ambiguities
        }
        lines = [PREAMBLE]
        for kind, meanings in self.columns.items():
            lines.append(f"[{kind}]")
            for heading, meaning in meanings.items():
                if ambiguity := ambiguities.get((kind, heading)):
                    lines += (f"# {line}" for line in _list_alternatives(ambiguity, meaning))
                else:
                    lines.append(toml_entry(heading, meaning))
            lines.append("")
        return "\n".join(lines)


def _list_alternatives(ambiguity: AmbiguousColumn, meaning: Column) -> list[str]:
    """Return the question, and a line of the file for each answer."""
    carry = Column(PASS_THROUGH)
    if ambiguity.unknown_values:
        answers = [add_example_values(meaning, ambiguity.unknown_values), carry]
    else:
        answers = [*ambiguity.choices, meaning, carry]
    distinct_entries = dict.fromkeys(toml_entry(ambiguity.heading, answer) for answer in answers)
    return [*textwrap.wrap(printable(ambiguity.question), COMMENT_WIDTH), *distinct_entries]


def map_columns(tables: TablesByKind, options: Options) -> TableMapping:
    """Return the meaning of every column: what the user says of it, or else a guess."""
    if missing_tables := options.user_mapping.tables() - tables.keys():
        kind = min(missing_tables)
        raise InputError(
            f"columns of the {kind} are mapped, but there is none; give {SOURCE_OF_TABLE[kind]}"
        )
    guesses = {kind: Guess(table, options.user_mapping) for kind, table in tables.items()}
    _carry_ignored_columns(guesses, options)
    for guess in guesses.values():
        if guess.table.is_json:
            _assign_keys_that_are_roles(guess)
    _guess_roles_within_tables(guesses, options)
    _guess_roles_across_tables(guesses, options)
    _ask_about_remaining_columns(guesses, options)
    meanings = {kind: _collect_meanings(guess) for kind, guess in guesses.items()}
    return TableMapping(meanings, _collect_ambiguities(guesses))


def _assign_keys_that_are_roles(guess: Guess) -> None:
    """Give each JSON key such as "pickup_due" the role of that name, whatever its values are.

    A role of one common word, such as "start" or "type", is also a heading with other meanings. It
    is guessed like any heading.
    """
    for column in guess.unmapped_columns():
        key = guess.table.column_names[column]
        is_distinctive = "_" in key or key in DISTINCTIVE_ROLES
        has_values = any(cell is not None for cell in guess.cells[column])
        if is_distinctive and has_values and guess.can_assign(key):
            guess.assign_from_user(column, Column(key))


def _guess_roles_within_tables(guesses: dict[str, Guess], options: Options) -> None:
    # Join the tables first, or the column that names an order's place would be taken for its id.
    if "stops" in guesses and "places" in guesses:
        links.guess_place_keys(guesses["stops"], guesses["places"])
    for guess in _select_location_tables(guesses):
        guess_stop_roles(guess, options)
    if "vehicles" in guesses:
        guess_vehicle_roles(guesses["vehicles"])


def _guess_roles_across_tables(guesses: dict[str, Guess], options: Options) -> None:
    """Guess the roles that depend on what another table holds, such as skills and loads."""
    stops = guesses.get("stops")
    fleet = guesses.get("vehicles")
    location_names = _collect_location_names(guesses)
    if stops and "depots" in guesses:
        links.guess_depot_references(stops, guesses["depots"])
    for guess in filter(None, [stops, guesses.get("places")]):
        if fleet and options.preference_cost is not None:
            needs.guess_preferred_vehicles(guess, fleet)
        needs.guess_needs(guess, fleet, location_names)
        if fleet and options.preference_cost is None:
            needs.warn_of_unpriced_preferences(guess, fleet)
    if stops:
        guess_loads(stops, fleet, options)
    if fleet:
        guess_vehicle_skills(fleet, stops)
        leftovers.ask_about_vehicle_columns(fleet, location_names)


def _ask_about_remaining_columns(guesses: dict[str, Guess], options: Options) -> None:
    for guess in _select_location_tables(guesses):
        is_located_by_places = guess.table.kind == "stops" and "places" in guesses
        needs_positions = not (options.matrices or is_located_by_places)
        leftovers.ask_about_stop_columns(guess, needs_positions)
        ask_about_values(guess, options)
    for guess in guesses.values():
        guess.ask_about_unusable_units()
        guess.ask_about_listed_positions()


def _select_location_tables(guesses: dict[str, Guess]) -> list[Guess]:
    """Return the tables whose rows are locations: the stops, the depots and the places."""
    return [guess for kind, guess in guesses.items() if kind != "vehicles"]


def _collect_location_names(guesses: dict[str, Guess]) -> set[str]:
    names: set[str] = set()
    for guess in _select_location_tables(guesses):
        names |= guess.normalised_values("id", "customer", "name", "place")
    return names


def _collect_meanings(guess: Guess) -> dict[str, Column]:
    return {
        heading: guess.meanings.get(column, Column(PASS_THROUGH))
        for column, heading in enumerate(guess.table.column_names)
    }


def _collect_ambiguities(guesses: dict[str, Guess]) -> list[AmbiguousColumn]:
    """Return the questions of all tables, each marked if another table has its heading too."""
    table_count_by_heading: Counter[str] = Counter()
    for guess in guesses.values():
        table_count_by_heading.update(set(map(normalise_text, guess.table.column_names)))
    return [
        ambiguity._replace(
            is_heading_shared=table_count_by_heading[normalise_text(ambiguity.heading)] > 1
        )
        for guess in guesses.values()
        for ambiguity in add_suggestions(guess)
    ]


def _carry_ignored_columns(guesses: dict[str, Guess], options: Options) -> None:
    """Give the role "carry" to the columns that `--ignore` names, unless `--column` maps them."""
    headings_of_column_option = options.user_mapping.roles.values()
    for name in options.ignore:
        matches = _find_ignored_columns(guesses, name)
        # A column that a mapping file names is ignored only if no other column matches.
        unmapped = [(guess, column) for guess, column in matches if column not in guess.user_mapped]
        targets = unmapped or matches
        for guess, column in targets:
            if guess.table.column_names[column] not in headings_of_column_option:
                guess.assign_from_user(column, Column(PASS_THROUGH))


def _find_ignored_columns(guesses: dict[str, Guess], name: str) -> list[tuple[Guess, int]]:
    """Return the columns that one name of `--ignore` means, each with its table.

    A plain heading counts in every table that has it. A name such as "depots.capacity" counts only
    in that table. The name of a sheet means no column. Any other name is left to `find_column` of
    the stops, which raises an `InputError` if it finds none.
    """
    matches = [
        (guess, column)
        for guess in guesses.values()
        for column, column_name in enumerate(guess.table.column_names)
        if normalise_text(column_name) == normalise_text(name)
    ]
    if matches:
        return matches
    kind, _, heading = name.partition(".")
    if kind in guesses and heading:
        return [(guesses[kind], guesses[kind].find_column(heading))]
    sheets = {
        normalise_text(sheet) for guess in guesses.values() for sheet in guess.table.other_sheets
    }
    if "stops" in guesses and normalise_text(name) not in sheets:
        return [(guesses["stops"], guesses["stops"].find_column(name))]
    return []
