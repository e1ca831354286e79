"""Read a matrix from a list of arcs: from, to, and the distance, the travel time or both.

A `metric` is "distance" or "duration". A heading is one column's title, and the header row holds
all the headings.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.matrix.entries import EntryParser
from jaxvrp.formats.matrix.matching import Matrices, Matrix, MatrixAxis, StopMatcher, in_stop_order
from jaxvrp.formats.table.cells.grid import Row, without_blank_end
from jaxvrp.formats.table.cells.layout import find_header_row
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.vocabulary import Heading, parse_heading
from jaxvrp.formats.units import Measure, Unit, unit_of
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS

LocationKey = tuple[str, ...]  # one name, or the texts of a longitude and a latitude

# Each metric is stated in a unit of this physical quantity.
MEASURES: dict[str, Measure] = {"distance": "distance", "duration": "time"}
# The heading of distances begins like this in English, Dutch or German.
DISTANCE_PREFIXES = "dist", "afstand", "entfernung"
MAX_COLUMNS = 20  # a wider row is not taken for the header row of a list of arcs
HEADER_SEARCH_ROWS = 5  # the header row must be among this many rows at the top
# A table of three columns with no more rows than this may be a small square matrix instead.
MAX_AMBIGUOUS_ROWS = 4


class ValueColumn(NamedTuple):
    """A column of distances or of travel times."""

    number: int  # the column's index, from 0
    unit: Unit | None


class ArcList(NamedTuple):
    """The listed arcs. Their origins and destinations are indices into `locations`."""

    locations: list[LocationKey]
    origins: np.ndarray  # [arcs]
    destinations: np.ndarray  # [arcs]
    values: dict[str, np.ndarray]  # [arcs] for each metric; NaN where a cell is blank


def recognises(first_rows: list[Row], stops: StopMatcher) -> bool:
    """Return whether a table that begins with these rows lists arcs.

    It must have headings for the origin and the destination, or else rows of three cells that
    begin with the names of two stops.
    """
    if _find_header_row(first_rows) is not None:
        return True
    has_three_columns = all(len(without_blank_end(row.cells)) == 3 for row in first_rows)
    if not has_three_columns or len(first_rows) <= MAX_AMBIGUOUS_ROWS:
        return False
    known_names = {name for names in stops.name_columns for name in names}
    return all(as_text(cell) in known_names for row in first_rows for cell in row.cells[:2])


def parse(
    first_rows: list[Row],
    rest: Iterator[Row],
    metric: str,
    stops: StopMatcher,
    entries: EntryParser,
) -> Matrices:
    """Return a matrix for each metric that the table has. It must have `metric`."""
    header_row = _find_header_row(first_rows)
    if header_row is None:
        heading_texts = ["from", "to", metric]
        rows = chain(first_rows, rest)
    else:
        heading_texts = list(map(as_text, first_rows[header_row].cells))
        rows = chain(first_rows[header_row + 1 :], rest)
    headings = list(map(parse_heading, heading_texts))
    value_columns = _find_value_columns(headings, metric)
    arcs = _read_arcs(rows, headings, value_columns, entries)
    axis = _axis_of_locations(arcs.locations, entries)

    matrices = {}
    for listed_metric, column in value_columns.items():
        values = _mirror_if_one_way(_as_square(arcs, listed_metric), stops.warnings)
        # Durations such as 1:30 were converted while parsing, whatever unit the heading states.
        is_clock_time = listed_metric == "duration" and entries.has_clock_times
        unit = entries.clock_unit if is_clock_time else column.unit
        matrices[listed_metric] = in_stop_order(Matrix(values, unit, axis, axis), stops)
        _require_every_arc(matrices[listed_metric], stops)
    return matrices


def _find_header_row(first_rows: list[Row]) -> int | None:
    is_found, index = find_header_row(first_rows[:HEADER_SEARCH_ROWS], _names_both_ends)
    return index if is_found else None


def _names_both_ends(row: Row) -> bool:
    if len(row.cells) > MAX_COLUMNS:
        return False
    headings = [parse_heading(as_text(cell)) for cell in row.cells]
    origin_columns = _find_end_columns(headings, "origins")
    destination_columns = _find_end_columns(headings, "destinations")
    return bool(origin_columns and destination_columns) and origin_columns != destination_columns


def _find_end_columns(headings: list[Heading], end: str) -> list[int]:
    """Return the columns that identify one end of the arcs: "origins" or "destinations".

    The result is the column of names if there is one. Otherwise it is the columns of longitude and
    latitude, or an empty list if those are missing too.
    """
    columns = [column for column, heading in enumerate(headings) if heading.mentions(end)]
    longitudes = [column for column in columns if _has_word(headings[column], ("lon", "lng"))]
    latitudes = [column for column in columns if _has_word(headings[column], ("lat",))]
    names = [column for column in columns if column not in longitudes + latitudes]
    if names:
        return [names[0]]
    if longitudes and latitudes:
        return [longitudes[0], latitudes[0]]
    return []


def _has_word(heading: Heading, prefixes: tuple[str, ...]) -> bool:
    return any(word.startswith(prefixes) for word in heading.words)


def _find_value_columns(headings: list[Heading], required_metric: str) -> dict[str, ValueColumn]:
    """Return the first column for each metric, recognised by its name or by its unit."""
    candidates = [
        column
        for column, heading in enumerate(headings)
        if heading.text and not (heading.mentions("origins") or heading.mentions("destinations"))
    ]
    columns: dict[str, ValueColumn] = {}
    for metric, measure in MEASURES.items():
        taken = [column.number for column in columns.values()]
        for number in candidates:
            if number not in taken and _holds_metric(headings[number], metric):
                columns[metric] = ValueColumn(number, unit_of(headings[number].unit, measure))
                break
    if not columns and len(candidates) == 1:  # a sole column of values may have any heading
        return {required_metric: ValueColumn(candidates[0], unit=None)}
    if required_metric not in columns:
        example = "km" if required_metric == "distance" else "minutes"
        raise InputError(
            f"none of its columns holds a {required_metric}; head one {required_metric} or "
            f"{example}"
        )
    return columns


def _holds_metric(heading: Heading, metric: str) -> bool:
    has_fitting_unit = unit_of(heading.unit, MEASURES[metric]) is not None
    if metric == "duration":
        return heading.mentions("times") or has_fitting_unit
    if heading.name.startswith(DISTANCE_PREFIXES):
        return True
    return has_fitting_unit and not heading.mentions("times")  # "time (m)" is in minutes


def _read_arcs(
    rows: Iterator[Row],
    headings: list[Heading],
    value_columns: dict[str, ValueColumn],
    entries: EntryParser,
) -> ArcList:
    end_columns = [_find_end_columns(headings, end) for end in ("origins", "destinations")]
    column_numbers = [column.number for column in value_columns.values()]
    padding = [None] * len(headings)  # for a row that is cut short
    index_by_location: dict[LocationKey, int] = {}
    arc_ends = []
    arc_values = []
    for row in rows:
        cells = row.cells + padding
        ends = []
        for columns in end_columns:
            location = tuple(as_text(cells[column]).casefold() for column in columns)
            ends.append(index_by_location.setdefault(location, len(index_by_location)))
        arc_ends.append(ends)
        arc_values.append(
            [entries.parse_cell(cells[column], row.line) for column in column_numbers]
        )
    max_locations = MAX_CUSTOMERS + 1  # with the depot
    if not arc_ends or len(index_by_location) > max_locations:
        raise InputError(
            f"it lists {len(index_by_location):,} places; give from 1 to {max_locations:,}"
        )
    origins, destinations = np.transpose(arc_ends)
    values = dict(zip(value_columns, np.transpose(arc_values), strict=True))
    return ArcList(list(index_by_location), origins, destinations, values)


def _axis_of_locations(locations: list[LocationKey], entries: EntryParser) -> MatrixAxis:
    """Return the labels of the matrix's rows and columns: coordinates if possible, else names."""
    are_coordinates = all(len(key) == 2 and all(map(is_numeric, key)) for key in locations)
    if not are_coordinates:
        return MatrixAxis([", ".join(key) for key in locations])
    positions = [[entries.parse_cell(text, line=0) for text in key] for key in locations]
    return MatrixAxis(positions=np.array(positions))


def _as_square(arcs: ArcList, metric: str) -> np.ndarray:
    """Return one metric as a matrix with NaN for each unlisted arc. Repeated arcs must agree."""
    values = arcs.values[metric]
    matrix = np.full((len(arcs.locations), len(arcs.locations)), np.nan)
    matrix[arcs.origins, arcs.destinations] = values
    # The last value of a repeated arc wins, so reading the matrix back reveals any conflict.
    is_overwritten = (matrix[arcs.origins, arcs.destinations] != values) & ~np.isnan(values)
    if is_overwritten.any():
        arc = is_overwritten.argmax()
        origin = ", ".join(arcs.locations[arcs.origins[arc]])
        destination = ", ".join(arcs.locations[arcs.destinations[arc]])
        raise InputError(
            f"it gives two {metric}s from {quoted(origin)} to {quoted(destination)}; keep one"
        )
    return matrix


def _mirror_if_one_way(matrix: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Return the matrix with a zero diagonal, and made symmetric if no pair is listed both ways."""
    np.fill_diagonal(matrix, np.nan)
    is_listed = ~np.isnan(matrix)
    if len(matrix) > 1 and not (is_listed & is_listed.T).any():
        warnings.append("it lists each pair one way only, so the way back is mirrored")
        matrix = np.fmax(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    return matrix


def _require_every_arc(matrix: Matrix, stops: StopMatcher) -> None:
    missing = np.argwhere(np.isnan(matrix.values))
    if len(missing):
        origin, destination = (quoted(stops.ids[stop]) for stop in missing[0])
        raise InputError(
            f"it lacks the way from {origin} to {destination} ({len(missing)} ways in all); add a "
            "line for each, with inf where there is no road"
        )
