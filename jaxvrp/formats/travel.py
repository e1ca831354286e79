"""Add the distances and the travel times to a draft, from matrices, roads or a speed.

The draft is the instance that is being read. Its `questions` are what the user must still supply,
and its `sources` tell `jaxvrp inspect` where each figure came from. A `metric` is "distance" or
"duration".
"""

import dataclasses
import os
from typing import Any

import numpy as np

from jaxvrp.errors import quoted
from jaxvrp.formats.draft import Draft, RoleSource
from jaxvrp.formats.matrix import read_matrices
from jaxvrp.formats.matrix.matching import Matrices, Matrix, StopMatcher
from jaxvrp.formats.matrix.roads import fetch_matrices
from jaxvrp.formats.options import Options
from jaxvrp.formats.plausibility import look_like_degrees
from jaxvrp.formats.road_map import RoadMap
from jaxvrp.formats.table.vocabulary import parse_heading
from jaxvrp.formats.units import FEET, KILOMETRES, METRES, MILES, Unit, required_unit
from jaxvrp.problem.model.base_instance import Legend, MapReference
from jaxvrp.problem.model.geometry import euclidean, great_circle
from jaxvrp.problem.model.instance import Pace

EPOCH_THRESHOLD = 1e9  # a bare number above this is probably a time in seconds since 1970
SECONDS_PER_HOUR = 3600
MAX_KM_PER_HOUR = 1000  # a greater speed is taken to be in metres (or feet) per hour
NEEDS_SPEED = (
    "latitude and longitude give no travel times; set --speed in km/h, --roads, --osrm or "
    "--duration-matrix"
)


def ask_about_travel(draft: Draft, options: Options) -> None:
    """Add the questions about distances and travel times that arise before any matrix is read."""
    fields = draft.fields
    has_matrix = "distance" in fields or "duration" in fields or options.matrices
    if fields.get("coordinates") is None and not has_matrix:
        draft.questions.append(_ask_for_coordinates(draft))
    if options.speed is not None and "duration" in options.matrices:
        draft.questions.append("--speed and --duration-matrix both give the travel times; drop one")
    if options.detour is not None and has_matrix:
        draft.questions.append(
            "it has its own matrix, and --detour lengthens only straight lines; drop --detour"
        )
    may_have_travel_times = options.has_roads or options.speed is not None or "duration" in fields
    if draft.legend.geographic and not may_have_travel_times:
        draft.questions.append(NEEDS_SPEED)


def _ask_for_coordinates(draft: Draft) -> str:
    addresses = [name for name in draft.legend.columns if parse_heading(name).mentions("addresses")]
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
    fields = draft.fields
    matrices = _read_all_matrices(draft, options)
    duration_matrix = matrices.get("duration")
    if duration_matrix:
        _add_durations(draft, duration_matrix, options)
    has_travel_times = "duration" in fields or options.speed is not None
    if matrices and draft.legend.geographic and not has_travel_times:
        draft.questions.append(NEEDS_SPEED)

    _add_distances(draft, matrices.get("distance"), options)
    if fields.get("coordinates") is None and "distance" not in fields:
        fields["distance"] = fields["duration"]  # travel times stand in for unknown distances

    depends_on_time_unit = options.speed is not None or (duration_matrix and duration_matrix.unit)
    if depends_on_time_unit and options.time_unit is None and _has_epoch_times(draft):
        draft.questions.append("its times look like seconds since 1970; set --time-unit")
    if options.speed is not None:
        seconds_per_time_unit = options.instance_time_unit.in_base_units
        time_units_per_hour = SECONDS_PER_HOUR / seconds_per_time_unit
        time_per_distance = time_units_per_hour / options.speed
        fields["duration"] = Pace(time_per_distance)


def legend_with_travel(legend: Legend, options: Options) -> Legend:
    """Return the legend with the source of its roads, and with any unit of time that is implied."""
    legend = dataclasses.replace(legend, osrm=options.osrm)
    if options.roads is not None:
        road_map = RoadMap(options.roads, options.road_profile)
        reference = MapReference(str(road_map.path), road_map.profile)
        legend = dataclasses.replace(legend, road_map=reference)
    is_time_unit_known = options.speed or options.time_unit or options.has_road_source
    if not is_time_unit_known:
        return legend
    clock = dataclasses.replace(legend.clock, unit=options.instance_time_unit.in_base_units)
    return dataclasses.replace(legend, clock=clock, timed=True)


def _has_epoch_times(draft: Draft) -> bool:
    if draft.legend.clock.kind != "number":
        return False
    due = np.array(draft.fields.get("due", [0]))
    return due[np.isfinite(due)].max(initial=0) > EPOCH_THRESHOLD


def _read_all_matrices(draft: Draft, options: Options) -> Matrices:
    """Return the matrices from the roads and from the user's other sources, in the stops' order."""
    matcher = _matcher_for(draft)
    matrices: Matrices = {}
    if roads := options.road_source():
        matrices = fetch_matrices(roads, matcher, draft.legend.geographic)
    for requested_metric, source in options.matrices.items():
        for metric, matrix in read_matrices(source, requested_metric, matcher, options).items():
            # A source may hold both matrices. The second is used only if nothing else supplies it.
            has_other_source = metric in options.matrices or options.has_road_source
            if metric == requested_metric or not has_other_source:
                matrices[metric] = matrix
    if options.speed is not None:
        matrices.pop("duration", None)  # a stated speed overrides the travel times
    return matrices


def _matcher_for(draft: Draft) -> StopMatcher:
    ids = draft.fields["ids"]
    return StopMatcher(
        name_columns=[list(map(str, ids)), *draft.legend.columns.values()],
        positions=_positions_on_earth(draft),
        file_order=draft.file_order or list(range(len(ids))),
        file_row_count=draft.file_row_count or len(ids),
        warnings=draft.warnings,
    )


def _positions_on_earth(draft: Draft) -> np.ndarray | None:
    """Return the coordinates if all stops have them, and they seem to be longitude and latitude."""
    coordinates = draft.fields.get("coordinates")
    if coordinates is None or not (draft.legend.geographic or look_like_degrees(coordinates)):
        return None
    positions = np.asarray(coordinates)
    return positions if np.isfinite(positions).all() else None


def _add_durations(draft: Draft, matrix: Matrix, options: Options) -> None:
    option_unit = required_unit(options.duration_unit, "time") if options.duration_unit else None
    unit = matrix.unit or option_unit or options.instance_time_unit
    draft.fields["duration"] = _convert_matrix(matrix.values, unit, options.instance_time_unit)
    draft.sources.append(RoleSource("travel times", _source_name(options, "duration"), unit.name))


def _add_distances(draft: Draft, matrix: Matrix | None, options: Options) -> None:
    """Choose the instance's unit of distance, and put the distances into that unit."""
    fields = draft.fields
    is_geographic = draft.legend.geographic
    if matrix is not None:
        distances = matrix.values
        source_unit = matrix.unit or options.stated_distance_unit
        source_unit_name = source_unit.name if source_unit else ""
        origin = _source_name(options, "distance")
        draft.sources.append(RoleSource("distances", origin, source_unit_name))
    elif "distance" in fields:
        distances = fields["distance"]
        source_unit = options.stated_distance_unit
    else:
        distances = None
        source_unit = (
            KILOMETRES if is_geographic else (draft.plane_unit or options.stated_distance_unit)
        )
    from_matrix = matrix is not None
    instance_unit = (
        _instance_unit(source_unit, from_matrix, draft, options) if source_unit else None
    )

    # The instance computes distances from coordinates itself, but cannot scale them.
    detour = float(options.detour or 1)
    needs_scaling = source_unit != instance_unit or detour != 1
    if distances is None and needs_scaling and fields.get("coordinates") is not None:
        distances_between = great_circle if is_geographic else euclidean
        with np.errstate(all="ignore"):  # the instance reports invalid coordinates
            distances = detour * distances_between(np.array(fields["coordinates"], float))
        if detour != 1:
            scale = detour / _source_units_per_target(source_unit, instance_unit)
            draft.legend = dataclasses.replace(draft.legend, straight_line_scale=scale)
    if distances is not None:
        fields["distance"] = _convert_matrix(distances, source_unit, instance_unit)
    unit_name = instance_unit.name if instance_unit else ""
    draft.legend = dataclasses.replace(draft.legend, distance_unit=unit_name)


def _instance_unit(source_unit: Unit, from_matrix: bool, draft: Draft, options: Options) -> Unit:
    """Return the unit of the instance's distances, which is also the unit of `--speed`.

    It is usually kilometres, or miles if the user names an imperial unit.
    """
    if options.stated_distance_unit in (MILES, FEET):
        return MILES
    is_matrix_in_metres = from_matrix and source_unit == METRES
    if options.stated_distance_unit or draft.legend.geographic or is_matrix_in_metres:
        return KILOMETRES
    if options.speed is None:
        return source_unit  # the distances serve as travel times too, so they must not be scaled
    if options.speed > MAX_KM_PER_HOUR:
        return source_unit  # the speed is already in the source's unit
    return {METRES: KILOMETRES, FEET: MILES}.get(source_unit, source_unit)


def _convert_matrix(values: np.ndarray, source: Unit | None, target: Unit | None) -> np.ndarray:
    """Return the matrix in the target unit and with a zero diagonal, in place if possible.

    The result is read-only, so that the instance need not copy it.
    """
    values = np.require(values, float, ["C_CONTIGUOUS", "OWNDATA", "WRITEABLE"])
    if source != target:
        values /= _source_units_per_target(source, target)
    np.fill_diagonal(values, 0)
    values.flags.writeable = False
    return values


def _source_units_per_target(source: Unit | None, target: Unit | None) -> float:
    return target.in_base_units / source.in_base_units if source and target else 1.0


def _source_name(options: Options, metric: str) -> str:
    """Return where the "distance" or "duration" matrix came from, as `inspect` shows it."""
    if options.has_road_source and metric not in options.matrices:
        return "OSRM" if options.roads is None else os.path.basename(options.roads)  # noqa: PTH119
    # A matrix without a source of its own came along with the other one.
    source: Any = options.matrices.get(metric, next(iter(options.matrices.values())))
    if isinstance(source, str | os.PathLike):
        return os.path.basename(source)  # noqa: PTH119
    return "a matrix"
