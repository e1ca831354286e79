"""The mapping of all a day's tables, and its file."""

import textwrap
from collections import Counter
from typing import NamedTuple

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.fields import CARRY
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.sources import Tables
from jaxvrp.formats.table.mapping import leftovers, links
from jaxvrp.formats.table.mapping.doubts import Doubt
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.loads import guess_loads
from jaxvrp.formats.table.mapping.stops import guess_stops
from jaxvrp.formats.table.mapping.suggestions import with_suggestions
from jaxvrp.formats.table.mapping.value_maps import ask_about_values, with_example_values
from jaxvrp.formats.table.mapping.vehicles import guess_vehicles
from jaxvrp.formats.table.vocabulary import bare

OPTIONS = {"vehicles": "--fleet", "depots": "--depots", "places": "--places", "stops": "a table"}
PREAMBLE = """\
# The role of each column. Use this file with --columns; docs/tables.md lists the roles.
# "carry" copies a column into the schedule, and plans without it.
"""


class Mapping(NamedTuple):
    columns: dict[str, dict[str, Column]]  # by table and heading, in the table's order
    doubts: list[Doubt]

    def as_toml(self) -> str:
        """Return the mapping as a file, in which each doubtful column is left as a comment.

        Such a column is asked about again, until the user removes the # before one of its lines.
        """
        doubts = {(doubt.table, doubt.heading): doubt for doubt in self.doubts}
        lines = [PREAMBLE]
        for table, columns in self.columns.items():
            lines.append(f"[{table}]")
            for heading, column in columns.items():
                if doubt := doubts.get((table, heading)):
                    lines += (f"# {line}" for line in _alternatives(doubt, column))
                else:
                    lines.append(toml_entry(heading, column))
            lines.append("")
        return "\n".join(lines)


def _alternatives(doubt: Doubt, column: Column) -> list[str]:
    """Return the question, and a line of the file for each answer."""
    meanings = [*doubt.choices, column, Column(CARRY)]
    if doubt.unknown_values:
        meanings = [with_example_values(column, doubt.unknown_values), Column(CARRY)]
    entries = dict.fromkeys(toml_entry(doubt.heading, meaning) for meaning in meanings)
    return [*textwrap.wrap(printable(doubt.question), 96), *entries]


def mapping_of(tables: Tables, options: Options) -> Mapping:
    for kind in options.told.tables() - tables.keys():
        raise InputError(
            f"columns of the {kind} are mapped, but there is none; give {OPTIONS[kind]}"
        )
    guesses = {kind: Guess(table, options.told) for kind, table in tables.items()}
    _ignore(guesses, options)
    stops, fleet, places = map(guesses.get, ("stops", "vehicles", "places"))
    located = [guess for guess in guesses.values() if guess is not fleet]
    if stops and places:
        links.guess_keys(stops, places)
    for guess in located:
        guess_stops(guess, options)
    names = {name for each in located for name in each.values("id", "customer", "name", "place")}
    if stops and "depots" in guesses:
        links.guess_depot_ids(stops, guesses["depots"])
    if fleet:
        guess_vehicles(fleet)
    for guess in filter(None, [stops, places]):
        if fleet and options.preference_cost is not None:
            links.guess_preferred(guess, fleet)
        links.guess_needs(guess, fleet, names)
    if stops:
        guess_loads(stops, fleet, options)
    if fleet:
        links.guess_skills(fleet, stops)
        leftovers.ask_about_vehicles(fleet, names)
    for guess in located:
        has_others = options.matrices or (guess is stops and places)
        leftovers.ask_about_stops(guess, not has_others)
        ask_about_values(guess, options)
    for guess in guesses.values():
        guess.refuse_unusable_units()
    columns = {
        kind: {name: g.columns.get(at, Column(CARRY)) for at, name in enumerate(g.table.names)}
        for kind, g in guesses.items()
    }
    tables_with = Counter(name for table in tables.values() for name in set(map(bare, table.names)))
    doubts = [
        doubt._replace(is_heading_shared=tables_with[bare(doubt.heading)] > 1)
        for guess in guesses.values()
        for doubt in with_suggestions(guess)
    ]
    return Mapping(columns, doubts)


def _ignore(guesses: dict[str, Guess], options: Options) -> None:
    """Carry along the columns that `--ignore` names.

    A name counts in every table that has it, unless it begins with one, as in "depots.capacity".
    It may also be that of a sheet.
    """
    order = guesses.values()
    sheets = {bare(name) for guess in order for name in guess.table.other_sheets}
    for name in options.ignore:
        found = [
            (guess, at)
            for guess in order
            for at, own in enumerate(guess.table.names)
            if bare(own) == bare(name)
        ]
        table, _, heading = name.partition(".")
        if not found and table in guesses and heading:
            found = [(guesses[table], guesses[table].named(heading))]
        if "stops" in guesses and not found and bare(name) not in sheets:
            found = [(guesses["stops"], guesses["stops"].named(name))]
        # The option overrides a mapping's file, unless it has another column to apply to.
        unmapped = [(guess, at) for guess, at in found if at not in guess.told]
        for guess, at in unmapped or found:
            if guess.table.names[at] not in options.told.roles.values():
                guess.tell(at, Column(CARRY))
