"""Fetch the distances and the travel times from an OSRM server, one block at a time.

A block is the part of the matrix that one request covers: some sources by some destinations. The
server "snaps" each stop to a road, and reports how far it moved the stop.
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
from jaxvrp.formats.osrm import Server
from jaxvrp.formats.units import METRES, SECONDS
from jaxvrp.progress_bar import with_progress_bar

BLOCK_SIZE = 100  # a server's default limit on sources, and on destinations
TABLE_QUERY = "annotations=distance,duration&generate_hints=false"


class OsrmLocations(NamedTuple):
    """The sources or the destinations of one request."""

    positions: np.ndarray  # [locations, 2] longitude and latitude
    ids: list[str]


class OsrmTable(NamedTuple):
    """The server's table for some sources and destinations."""

    metres: np.ndarray  # [sources, destinations]
    seconds: np.ndarray  # [sources, destinations]
    snapped_km: np.ndarray  # [sources] how far each source was moved to put it on a road


def fetch_matrices(url: str, stops: StopMatcher, is_geographic: bool) -> Matrices:
    """Return the distances and the travel times between all stops, from the server at the URL."""
    if not is_geographic or stops.positions is None:
        raise InputError("--osrm needs latitude and longitude; if x and y are those, set --degrees")
    server = Server(url)
    block_size = BLOCK_SIZE
    # While the server refuses the blocks as too big, start again with smaller blocks.
    while (table := _fetch_in_blocks(server, stops, block_size)) is None:
        block_size //= 2
    matrices = {
        "distance": Matrix(table.metres, METRES),
        "duration": Matrix(table.seconds, SECONDS),
    }
    for metric, matrix in matrices.items():
        zero_small_negatives(matrix, metric, stops.warnings)
    return matrices


def _fetch_in_blocks(server: Server, stops: StopMatcher, block_size: int) -> OsrmTable | None:
    """Return the table for all stops, or None if the server refuses blocks of this size."""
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
        block = _fetch_block(server, sources, destinations, is_on_diagonal=rows == columns)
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
    server: Server, sources: OsrmLocations, destinations: OsrmLocations, is_on_diagonal: bool
) -> OsrmTable | None:
    """Return the table for one block, or None if it is too big for the server."""
    height = len(sources.ids)
    width = len(destinations.ids)
    # On the diagonal the sources are the destinations, and are sent only once. A single stop must
    # still be sent twice, because the server requires at least two positions.
    if is_on_diagonal and height > 1:
        positions = sources.positions
        query = TABLE_QUERY
    else:
        positions = np.concatenate([sources.positions, destinations.positions])
        source_indices = ";".join(map(str, range(height)))
        destination_indices = ";".join(map(str, range(height, height + width)))
        query = f"{TABLE_QUERY}&sources={source_indices}&destinations={destination_indices}"

    def parse(answer: Any) -> OsrmTable:
        metres = matrix_of_rows(answer["distances"])
        seconds = matrix_of_rows(answer["durations"])
        snapped_metres = [float(source["distance"]) for source in answer["sources"]]
        snapped_km = np.array(snapped_metres) / 1000
        if not metres.shape == seconds.shape == (height, width) or len(snapped_km) != height:
            raise ValueError(f"its table is not {height} by {width}")
        return OsrmTable(metres, seconds, snapped_km)

    return server.ask("table", positions, sources.ids + destinations.ids, query, parse)
