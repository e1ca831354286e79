"""Guess the columns by which the stops refer to a table of places or of depots.

The table of stops lists the orders. A table of places holds the details of the locations that they
name, and its key is the column that identifies each place. A `Guess` holds a table's columns, and
the roles that they have been given so far.
"""

from itertools import product
from typing import NamedTuple

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.roles import match_roles_or_loads
from jaxvrp.formats.table.vocabulary import WORDS

# The coverage of a column of the stops is the fraction of its values that occur in a key. The
# column may refer to the key if its coverage is at least this.
MIN_COVERAGE = 0.8
# Failing that, less will do if the two headings have a word in common.
MIN_COVERAGE_WITH_SHARED_WORD = 0.5


class _KeyPair(NamedTuple):
    """A column of the stops that may refer to a column of the places. The best pair sorts first."""

    have_unrelated_headings: bool
    negative_coverage: float
    stop_column: int
    place_column: int


def guess_place_keys(stops: Guess, places: Guess) -> None:
    """Find the columns by which an order names its place, and the place of its pickup."""
    pairs = sorted(_find_key_pairs(stops, places))
    if not pairs:
        return
    best_pair = pairs[0]
    key_column = best_pair.place_column
    places.assign(key_column, "place")
    for pair in pairs:
        column = pair.stop_column
        # If only one column names a place, it is the order's own, whatever its heading says.
        is_pickup = len(pairs) > 1 and stops.headings[column].mentions("pickup_places")
        role = "pickup_place" if is_pickup else "place"
        is_available = stops.is_unmapped(column) and stops.can_assign(role)
        if pair.place_column != key_column or not is_available:
            continue
        stops.assign(column, role)
        may_overlap_by_chance = pair.have_unrelated_headings and content.most_cells_pass(
            stops.cells[column], is_numeric
        )
        if may_overlap_by_chance:
            complaint = f"is taken to name a {places.quote_name(key_column)} of the places"
            stops.ask(column, complaint, role, stops_the_run=False)


def guess_depot_references(stops: Guess, depots: Guess) -> None:
    """Take a column "depot" as naming each stop's depot, if its values are the ids of depots.

    This corrects an earlier guess: with ids such as 0 and 1, the column looks like a yes or no that
    marks the rows which are depots.
    """
    for column in stops.guessed_columns_with("is_depot"):
        values = content.distinct_values(stops.cells[column])
        are_depot_ids = values <= depots.normalised_values("id", "name")
        is_called_depot = stops.headings[column].name in WORDS["depots"]
        if are_depot_ids and is_called_depot and stops.can_assign("depot"):
            stops.assign(column, "depot")


def _find_key_pairs(stops: Guess, places: Guess) -> list[_KeyPair]:
    """Return the pairs of columns that could join the tables.

    A pair is sound if the key has no repeats, and covers the stops' column. If no pair is sound,
    the flawed pairs are returned, so that a later error can name the repeated or missing place.
    """
    sound_pairs = []
    flawed_pairs = []
    for stop_column, place_column in product(_find_key_columns(stops), _find_key_columns(places)):
        references = content.distinct_values(stops.cells[stop_column])
        keys = content.distinct_values(places.cells[place_column])
        coverage = len(references & keys) / max(len(references), 1)
        is_covered = coverage >= MIN_COVERAGE or stop_column in stops.user_mapped
        is_key = len(keys) == len(places.cells[place_column]) or place_column in places.user_mapped

        heading = stops.headings[stop_column]
        shared_words = set(heading.words).intersection(places.headings[place_column].words) - {"id"}
        are_related = bool(shared_words) or heading.mentions("customers")

        pair = _KeyPair(
            have_unrelated_headings=not are_related,
            negative_coverage=-coverage,
            stop_column=stop_column,
            place_column=place_column,
        )
        if is_covered and is_key:
            sound_pairs.append(pair)
        elif shared_words and coverage >= MIN_COVERAGE_WITH_SHARED_WORD:
            flawed_pairs.append(pair)
    return sound_pairs or flawed_pairs


def _find_key_columns(guess: Guess) -> list[int]:
    """Return the columns that could identify a place.

    That is the column that the user mapped to "place". Without one, it is each unmapped column
    whose heading suggests no role other than "id" or "name".
    """
    return guess.columns_with("place") or [
        column
        for column in guess.unmapped_columns()
        if match_roles_or_loads(guess.headings[column]).keys() <= {"id", "name"}
    ]
