"""The mapping of all a day's tables, and its file."""

import json
import textwrap
from typing import NamedTuple

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.columns import CARRY, Column
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.sources import Tables
from jaxvrp.formats.table.mapping import leftovers, links
from jaxvrp.formats.table.mapping.doubts import Doubt
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.loads import guess_loads
from jaxvrp.formats.table.mapping.stops import guess_stops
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
        """A column that is still in doubt is a comment, so that it is asked about again."""
        doubts = {doubt[:2]: doubt for doubt in self.doubts}
        lines = [PREAMBLE]
        for table, own in self.columns.items():
            lines.append(f"[{table}]")
            for heading, column in own.items():
                doubt = doubts.get((table, heading))
                if doubt:
                    lines += (f"# {part}" for part in textwrap.wrap(printable(doubt.question), 96))
                    lines += (f"# {_entry(heading, each)}" for each in doubt.choices)
                is_open = doubt is not None and doubt.stops_the_run
                lines.append(
                    f"# {_entry(heading, Column(CARRY))}" if is_open else _entry(heading, column)
                )
            lines.append("")
        return "\n".join(lines)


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
    columns = {
        kind: {name: g.columns.get(at, Column(CARRY)) for at, name in enumerate(g.table.names)}
        for kind, g in guesses.items()
    }
    return Mapping(columns, [doubt for guess in guesses.values() for doubt in guess.doubts])


def _ignore(guesses: dict[str, Guess], options: Options) -> None:
    """A name counts in every table that has it. It may also be that of a sheet."""
    order = guesses.values()
    sheets = {bare(name) for guess in order for name in guess.table.other_sheets}
    for name in options.ignore:
        found = [
            (guess, at)
            for guess in order
            for at, own in enumerate(guess.table.names)
            if bare(own) == bare(name)
        ]
        if "stops" in guesses and not found and bare(name) not in sheets:
            found = [(guesses["stops"], guesses["stops"].named(name))]
        for guess, at in found:
            if at not in guess.told:
                guess.tell(at, Column(CARRY))


def _entry(heading: str, column: Column) -> str:
    def text(value: str) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    stated = {key: text(value) for key, value in column._asdict().items() if value}
    pairs = ", ".join(f"{key} = {value}" for key, value in stated.items())
    return f"{text(heading)} = " + (f"{{ {pairs} }}" if len(stated) > 1 else stated["role"])
