"""Roads from an OpenStreetMap file, which OSRM routes on inside this process.

The module `preparation` turns a map into OSRM's files, and `cache` keeps them on disk. A *profile*
says who travels, and an *engine* is OSRM with one prepared map loaded.
"""

import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.errors import one_of
from jaxvrp.files import StrPath
from jaxvrp.formats.road_map.bindings import import_bindings
from jaxvrp.formats.road_map.cache import load_engine
from jaxvrp.formats.road_map.map_file import MapFile, map_name
from jaxvrp.formats.road_source import Parsed, refusal

PROFILES = "car", "bicycle", "foot"
DEFAULT_PROFILE = "car"

# By path and profile, the file as it was when its engine was loaded, and that engine.
_engines: dict[tuple[Path, str], tuple[MapFile, Any]] = {}
_engines_lock = threading.Lock()


def prepare_map(path: StrPath, profile: str | None = None) -> None:
    """Prepare a map unless it is in the cache, and load it, or raise `InputError`."""
    RoadMap(path, profile).load()


def checked_profile(profile: str | None) -> str:
    """Return the profile, or the default one for None. An unknown profile is an error."""
    return DEFAULT_PROFILE if profile is None else one_of("road profile", profile, PROFILES)


class RoadMap:
    """A map file as a `RoadSource`. It is prepared and loaded on first use."""

    option = "--roads"
    block_size = 1000  # OSRM's answer takes about 100 bytes for each arc

    def __init__(self, path: StrPath, profile: str | None = None) -> None:
        self.path = Path(os.fspath(path)).absolute()
        self.profile = checked_profile(profile)
        self.name = map_name(self.path)

    def load(self) -> None:
        """Prepare and load the map now, and not at the first request."""
        self._engine()

    def _engine(self) -> Any:
        """Return the map's engine. A process loads it once, and again only if the file changes."""
        import_bindings()  # if they are missing, nothing else about the map matters
        key = self.path, self.profile
        with _engines_lock:
            map_file = MapFile.at(self.path)
            loaded_file, engine = _engines.get(key, (None, None))
            if loaded_file != map_file:
                engine = load_engine(map_file, self.profile)
                _engines[key] = map_file, engine
        return engine

    def table(
        self,
        positions: np.ndarray,
        ids: Sequence[object],
        source_count: int | None,
        parse: Callable[[Any], Parsed],
    ) -> Parsed:
        """Return the parsed table from the first `source_count` locations to the others."""
        indices = list(range(len(positions)))
        request = import_bindings().TableParameters(
            coordinates=_as_coordinates(positions),
            sources=indices[:source_count],
            destinations=indices[source_count:],
            annotations=["distance", "duration"],
            generate_hints=False,
        )
        answer = self._ask(self._engine().Table, request, ids)
        return parse(
            {
                "distances": _as_arrays(answer["distances"]),
                "durations": _as_arrays(answer["durations"]),
                "sources": _snapping_of(answer["sources"]),
            }
        )

    def route(
        self, positions: np.ndarray, ids: Sequence[object], parse: Callable[[Any], Parsed]
    ) -> Parsed:
        """Return the parsed road through the locations."""
        request = import_bindings().RouteParameters(
            coordinates=_as_coordinates(positions),
            overview="full",
            geometries="geojson",
            continue_straight=False,  # only then does the route take the table's time
            generate_hints=False,
        )
        answer = self._ask(self._engine().Route, request, ids)
        points = list(map(list, answer["routes"][0]["geometry"]["coordinates"]))
        return parse(
            {
                "routes": [{"geometry": {"coordinates": points}}],
                "waypoints": _snapping_of(answer["waypoints"]),
            }
        )

    def _ask(self, service: Callable[[Any], Any], request: Any, ids: Sequence[object]) -> Any:
        try:
            return service(request)
        except RuntimeError as error:  # its text is OSRM's code and message
            code, _, message = str(error).partition(" - ")
            raise refusal(self.name, code, message, ids) from None


def _as_coordinates(positions: np.ndarray) -> list[tuple[float, float]]:
    """Return the positions with the six decimals that a request to a server has."""
    return [(round(longitude, 6), round(latitude, 6)) for longitude, latitude in positions.tolist()]


def _as_arrays(rows: Any) -> list[np.ndarray]:
    """Return the rows of OSRM's table as arrays, with NaN where there is no road."""
    return [np.array(list(row), float) for row in rows]


def _snapping_of(waypoints: Any) -> list[dict[str, float]]:
    return [{"distance": waypoint["distance"]} for waypoint in waypoints]
