"""Fetch the distances and the travel times from a source of roads, one block at a time.

A block is the part of the matrix that one request covers: some sources by some destinations. OSRM
"snaps" each stop to a road, and reports how far it moved the stop.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.matrix.matching import (
    MAX_SNAP_KM,
    Matrices,
    Matrix,
    StopMatcher,
    check_snapping,
)
from jaxvrp.formats.matrix.services import matrix_of_rows, zero_small_negatives
from jaxvrp.formats.road_source import RoadSource
from jaxvrp.formats.units import METRES, SECONDS
from jaxvrp.progress_bar import with_progress_bar


class OsrmLocations(NamedTuple):
    """The sources or the destinations of one request."""

    positions: np.ndarray  # [locations, 2] longitude and latitude
    ids: list[str]


class OsrmTable(NamedTuple):
    """OSRM's table for some sources and destinations."""

    metres: np.ndarray  # [sources, destinations]
    seconds: np.ndarray  # [sources, destinations]
    snapped_km: np.ndarray  # [sources] how far each source was moved to put it on a road


def fetch_matrices(roads: RoadSource, stops: StopMatcher, is_geographic: bool) -> Matrices:
    """Return the distances and the travel times between all stops."""
    if not is_geographic or stops.positions is None:
        raise InputError(
            f"{roads.option} needs latitude and longitude; if x and y are those, set --degrees"
        )
    roads.load()
    block_size = roads.block_size
    # While a server refuses the blocks as too big, start again with smaller blocks.
    while (table := _fetch_in_blocks(roads, stops, block_size)) is None:
        block_size //= 2
    matrices = {
        "distance": Matrix(table.metres, METRES),
        "duration": Matrix(table.seconds, SECONDS),
    }
    for metric, matrix in matrices.items():
        zero_small_negatives(matrix, metric, stops.warnings)
    return matrices


def _fetch_in_blocks(roads: RoadSource, stops: StopMatcher, block_size: int) -> OsrmTable | None:
    """Return the table for all stops, or None if a server refuses blocks of this size."""
    assert stops.positions is not None
    count = len(stops.positions)
    table = OsrmTable(
        metres=np.zeros((count, count)),
        seconds=np.zeros((count, count)),
        snapped_km=np.zeros(count),
    )
    slices = [slice(start, start + block_size) for start in range(0, count, block_size)]
    # The blocks on the diagonal go first, so that a stop far from any road is found early.
    diagonal = [(rows, rows) for rows in slices]
    off_diagonal = [(rows, columns) for rows, columns in product(slices, slices) if rows != columns]
    blocks_with_progress = with_progress_bar(diagonal + off_diagonal, "Fetching road times")
    for fetched_count, (rows, columns) in enumerate(blocks_with_progress, 1):
        sources = OsrmLocations(stops.positions[rows], stops.ids[rows])
        destinations = OsrmLocations(stops.positions[columns], stops.ids[columns])
        block = _fetch_block(roads, sources, destinations, is_on_diagonal=rows == columns)
        if block is None:
            return None
        table.metres[rows, columns] = block.metres
        table.seconds[rows, columns] = block.seconds
        # How far a stop is snapped depends on the other stops in the request: OSRM moves a stop
        # on an island to the mainland if the others are there. So keep the maximum over all blocks.
        table.snapped_km[rows] = np.maximum(table.snapped_km[rows], block.snapped_km)
        has_seen_every_stop = fetched_count >= len(diagonal)
        if has_seen_every_stop and table.snapped_km.max() > MAX_SNAP_KM:
            check_snapping(table.snapped_km, stops)  # raises, which spares the remaining requests
    check_snapping(table.snapped_km, stops)
    return table


def _fetch_block(
    roads: RoadSource, sources: OsrmLocations, destinations: OsrmLocations, is_on_diagonal: bool
) -> OsrmTable | None:
    """Return the table for one block, or None if it is too big for a server."""
    height = len(sources.ids)
    width = len(destinations.ids)
    # On the diagonal the sources are the destinations, and are sent only once. A single stop must
    # still be sent twice, because OSRM requires at least two positions.
    if is_on_diagonal and height > 1:
        positions = sources.positions
        source_count = None
    else:
        positions = np.concatenate([sources.positions, destinations.positions])
        source_count = height

    def parse(answer: Any) -> OsrmTable:
        metres = matrix_of_rows(answer["distances"])
        seconds = matrix_of_rows(answer["durations"])
        snapped_metres = [float(source["distance"]) for source in answer["sources"]]
        snapped_km = np.array(snapped_metres) / 1000
        if not metres.shape == seconds.shape == (height, width) or len(snapped_km) != height:
            raise ValueError(f"its table is not {height} by {width}")
        return OsrmTable(metres, seconds, snapped_km)

    return roads.table(positions, sources.ids + destinations.ids, source_count, parse)
