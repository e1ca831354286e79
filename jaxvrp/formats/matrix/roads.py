"""Both matrices from an OSRM server, a block at a time."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.matrix.matching import TOO_FAR, Matrix, Wanted, report_gaps
from jaxvrp.formats.matrix.services import Matrices, square, without_negatives
from jaxvrp.formats.osrm import Server
from jaxvrp.formats.units import METRES, SECONDS
from jaxvrp.waiting import with_a_bar

BLOCK = 100  # a server's default limit on sources, and on destinations
UNITS = {"distance": METRES, "duration": SECONDS}


class Stops(NamedTuple):
    places: np.ndarray
    ids: np.ndarray


class Block(NamedTuple):
    values: np.ndarray  # [2, sources, destinations]
    snapped: np.ndarray  # [sources] kilometres


def fetch_matrices(url: str, wanted: Wanted | None) -> Matrices:
    if wanted is None or wanted.places is None:
        raise InputError("--osrm needs latitude and longitude; if x and y are those, set --degrees")
    server, size = Server(url), BLOCK
    while not (matrices := _in_blocks(server, wanted, wanted.places, size)):
        size //= 2
    found = zip(UNITS.items(), matrices, strict=True)
    return {name: without_negatives(name, Matrix(own, unit), wanted) for (name, unit), own in found}


def _in_blocks(server: Server, wanted: Wanted, places: np.ndarray, size: int) -> list[np.ndarray]:
    """Empty if the blocks are too big. The diagonal goes first, to find a stray stop early."""
    parts = [slice(first, first + size) for first in range(0, len(places), size)]
    matrices, snapped = [np.zeros((len(places),) * 2) for _ in UNITS], np.zeros(len(places))
    pairs = sorted(product(parts, parts), key=lambda pair: pair[0] != pair[1])
    ids = np.array(wanted.names[0], object)
    for done, (down, across) in enumerate(with_a_bar(pairs, "Fetching road times"), 1):
        sources = Stops(places[down], ids[down])
        block = _block(
            server, sources, None if down == across else Stops(places[across], ids[across])
        )
        if block is None:
            return []
        matrices[0][down, across], matrices[1][down, across] = block.values
        # Beside stops of the mainland, OSRM snaps a stop on an island to the mainland too.
        snapped[down] = np.maximum(snapped[down], block.snapped)
        if done == len(pairs) or (done >= len(parts) and snapped.max() > TOO_FAR):
            report_gaps(wanted, snapped, "the road that it was snapped to")
    return matrices


def _block(server: Server, down: Stops, across: Stops | None) -> Block | None:
    """Without stops across, among those down."""
    sources, destinations = down.places, across and across.places
    ids = [*down.ids, *(across or down).ids]
    places, query = sources, "annotations=distance,duration&generate_hints=false"
    if destinations is not None:
        places = np.concatenate([sources, destinations])
        for name, rows in (
            ("sources", range(len(sources))),
            ("destinations", range(len(sources), len(places))),
        ):
            query += f"&{name}={';'.join(map(str, rows))}"
    elif len(sources) == 1:  # a server wants two places at least
        places, query = np.repeat(sources, 2, axis=0), f"{query}&sources=0&destinations=1"
    shape = 2, len(sources), len(sources if destinations is None else destinations)

    def read(answer: Any) -> Block:
        values = np.array([square(answer[f"{name}s"]) for name in UNITS])
        snapped = np.array([float(each["distance"]) for each in answer["sources"]]) / 1000
        if (values.shape, len(snapped)) != (shape, shape[1]):
            raise ValueError(f"its table is not {shape[1]} by {shape[2]}")
        return Block(values, snapped)

    return server.ask("table", places, ids, query, read)
