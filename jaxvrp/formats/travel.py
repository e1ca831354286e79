"""Completing a draft with its distances and durations."""

import dataclasses
import os
from typing import Any

import numpy as np

from jaxvrp.errors import quoted
from jaxvrp.formats.draft import Draft, Use
from jaxvrp.formats.matrix import read_matrices
from jaxvrp.formats.matrix.matching import Matrix, Wanted
from jaxvrp.formats.matrix.roads import fetch_matrices
from jaxvrp.formats.options import Options
from jaxvrp.formats.plausibility import look_like_degrees
from jaxvrp.formats.table.vocabulary import understood
from jaxvrp.formats.units import FEET, KILOMETRES, METRES, MILES, Unit, required_unit
from jaxvrp.problem.model.geometry import euclidean, great_circle
from jaxvrp.problem.model.instance import Pace

EPOCH_LIKE = 1e9  # a plain time above this is probably in seconds since 1970
FASTEST = 1000  # km/h; a greater speed is in metres an hour
NEEDS_SPEED = (
    "latitude and longitude give no travel times; set --speed in km/h, --osrm or --duration-matrix"
)


def ask_about_travel(draft: Draft, options: Options) -> None:
    """Add what only the user can settle, as far as it is known before the matrices are read."""
    placed = draft.fields.get("coordinates") is not None or draft.fields.keys() & {
        "distance",
        "duration",
    }
    if not placed and not options.matrices:
        draft.questions.append(_without_coordinates(draft))
    if options.speed is not None and "duration" in options.matrices:
        draft.questions.append("--speed and --duration-matrix both give the travel times; drop one")
    timed = options.has_roads or options.speed is not None or "duration" in draft.fields
    if draft.legend.geographic and not timed:
        draft.questions.append(NEEDS_SPEED)


def _without_coordinates(draft: Draft) -> str:
    addresses = [name for name in draft.legend.columns if understood(name).mentions("addresses")]
    if not addresses:
        return (
            "it has no coordinates; add x and y or latitude and longitude, or set --distance-matrix"
        )
    return (
        f"it has addresses ({quoted(addresses[0])}) but no coordinates, and jaxvrp looks none up. "
        "Have a geocoder add columns latitude and longitude; or set --places to a table that has "
        "them for each customer, or --distance-matrix"
    )


def add_travel(draft: Draft, options: Options) -> None:
    """Read the matrices, convert their units, and apply the speed."""
    fields, matrices = draft.fields, _matrices(draft, options)
    if duration := matrices.get("duration"):
        own = required_unit(options.duration_unit, "time") if options.duration_unit else None
        own = duration.unit or own or options.time
        fields["duration"] = _converted(duration.values, own, options.time)
        draft.uses.append(Use("travel times", _name(options, "duration"), own.name))
    elif (
        matrices and draft.legend.geographic and options.speed is None and "duration" not in fields
    ):
        draft.questions.append(NEEDS_SPEED)
    _add_distances(draft, matrices.get("distance"), options)
    if fields.get("coordinates") is None and "distance" not in fields:
        fields["distance"] = fields["duration"]

    converts = options.speed is not None or (duration and duration.unit)
    if converts and options.time_unit is None and draft.legend.clock.kind == "number":
        due = np.array(fields.get("due", [0]))
        if due[np.isfinite(due)].max(initial=0) > EPOCH_LIKE:
            draft.questions.append("its times look like seconds since 1970; set --time-unit")
    if options.speed is not None:
        fields["duration"] = Pace(3600 / options.time.size / options.speed)


def _matrices(draft: Draft, options: Options) -> dict[str, Matrix]:
    ids, places = draft.fields["ids"], draft.fields.get("coordinates")
    on_earth = places is not None and (draft.legend.geographic or look_like_degrees(places))
    wanted = Wanted(
        names=[list(map(str, ids)), *draft.legend.columns.values()],
        places=np.asarray(places) if on_earth and np.isfinite(np.asarray(places)).all() else None,
        file_order=draft.file_order or list(range(len(ids))),
        file_rows=draft.file_rows or len(ids),
        warnings=draft.warnings,
    )
    found: dict[str, Matrix] = {}
    if options.osrm is not None:
        found = fetch_matrices(options.osrm, wanted if draft.legend.geographic else None)
    for kind, source in options.matrices.items():
        for name, matrix in read_matrices(source, kind, wanted, options).items():
            if name == kind or not (name in options.matrices or options.osrm):
                found[name] = matrix
    if options.speed is not None:
        found.pop("duration", None)
    return found


def _add_distances(draft: Draft, matrix: Matrix | None, options: Options) -> None:
    fields, legend = draft.fields, draft.legend
    if matrix is not None:
        values, own = matrix.values, matrix.unit or options.length
        draft.uses.append(Use("distances", _name(options, "distance"), own.name if own else ""))
    elif "distance" in fields:
        values, own = fields["distance"], options.length
    else:
        values, own = None, KILOMETRES if legend.geographic else draft.plane_unit or options.length
    shown = own and _shown_unit(own, matrix is not None, draft, options)
    if values is None and own != shown and fields.get("coordinates") is not None:
        with np.errstate(all="ignore"):  # wrong coordinates are reported by the instance
            values = (great_circle if legend.geographic else euclidean)(
                np.array(fields["coordinates"])
            )
    if values is not None:
        fields["distance"] = _converted(values, own, shown)
    draft.legend = dataclasses.replace(legend, distance_unit=shown.name if shown else "")


def _shown_unit(own: Unit, from_matrix: bool, draft: Draft, options: Options) -> Unit:
    """Kilometres, or miles for those who name them. A speed is in that unit too."""
    if options.length in (MILES, FEET):
        return MILES
    if options.length or draft.legend.geographic or (from_matrix and own == METRES):
        return KILOMETRES
    # Without a speed a plane's distances are its travel times too, and must keep their size.
    small = own in (METRES, FEET) and options.speed is not None and options.speed <= FASTEST
    return {METRES: KILOMETRES, FEET: MILES}[own] if small else own


def _converted(values: np.ndarray, own: Unit | None, wanted: Unit | None) -> np.ndarray:
    """Read-only, so that the instance need not copy it."""
    values = np.require(values, float, ["C", "O", "W"])
    if own and wanted and own != wanted:
        values /= wanted.size / own.size
    np.fill_diagonal(values, 0)
    values.flags.writeable = False
    return values


def _name(options: Options, kind: str) -> str:
    if options.osrm and kind not in options.matrices:
        return "OSRM"
    source: Any = options.matrices.get(kind, next(iter(options.matrices.values())))
    return os.path.basename(source) if isinstance(source, str | os.PathLike) else "a matrix"  # noqa: PTH119
