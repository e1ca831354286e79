"""What an OSRM server and a map file have in common, as sources of roads.

Both answer in the layout of OSRM's JSON, so the same code parses and checks their answers.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from jaxvrp.errors import InputError, printable, quoted

MAX_QUOTED_LENGTH = 200  # characters of a detail in an error message
# An error message names a location by its index: "... a matching segment for coordinate 10".
COORDINATE_INDEX = re.compile(r"coordinate (\d{1,9})\b", re.IGNORECASE)
Parsed = TypeVar("Parsed")


class RoadSource(Protocol):
    """A source of road distances, travel times and the geometry of routes.

    In its methods, `positions` has a longitude and a latitude for each location, and `ids` names
    the locations for messages. They return what `parse` makes of the answer, or None if the request
    has too many locations.

    Attributes:
        name: What messages call the source.
        option: The command line's option that chooses this source.
        block_size: The most sources, and the most destinations, to try in one table.
    """

    name: str
    option: str
    block_size: int

    def load(self) -> None:
        """Do any slow work that precedes the first request. It may show its own progress."""

    def table(
        self,
        positions: np.ndarray,
        ids: Sequence[object],
        source_count: int | None,
        parse: Callable[[Any], Parsed],
    ) -> Parsed | None:
        """Ask for the table from the first `source_count` locations to the others.

        If `source_count` is None, the table is from all locations to all.
        """

    def route(
        self, positions: np.ndarray, ids: Sequence[object], parse: Callable[[Any], Parsed]
    ) -> Parsed | None:
        """Ask for the road through the locations, in full detail and with U-turns at them."""


def refusal(source_name: str, code: str, message: str, ids: Sequence[object]) -> InputError:
    """Return the error for a request that OSRM refused. It names any stop that is to blame."""
    index_match = COORDINATE_INDEX.search(message)
    if code == "NoSegment" and index_match and int(index_match[1]) < len(ids):
        stop_id = ids[int(index_match[1])]
        return InputError(
            f"{source_name} finds no road near {quoted(stop_id)}; check its "
            "position, and that the map holds it"
        )
    reason = printable(f"{code}: {message}")[:MAX_QUOTED_LENGTH]
    return InputError(f"{source_name} refused ({reason}); check that the map holds your stops")
