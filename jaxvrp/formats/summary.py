"""Write the summary that tells the user how a file was understood.

A draft is what a reader made of the file, before it becomes an instance. Its legend holds the units
and the form in which times were written.
"""

import dataclasses
import textwrap

from jaxvrp.errors import printable, quoted
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.road_map import checked_profile
from jaxvrp.formats.travel import NEEDS_SPEED

LINE_WIDTH = 80
MAX_LISTED = 6  # the most depots, or vehicle types, that a sentence names
CLOCK_DESCRIPTIONS = {"number": "plain times", "time": "clock times", "timestamp": "timestamps"}


def summarise_reading(draft: Draft, options: Options) -> str:
    """Return a few sentences on the stops, vehicles, distances and times that were read."""
    options = dataclasses.replace(options, **draft.fixed_options)  # those that the format dictates
    legend = draft.legend
    sentences = [f"Read {draft.format}: {_describe_stops(draft)}"]
    if draft.vehicle_types:
        type_descriptions = list(map(_describe_vehicle_type, draft.vehicle_types))
        sentences.append(f"vehicles: {_first_few(type_descriptions)}")
    sentences.append(f"{_describe_distances(draft, options)}; {_describe_travel(draft, options)}")
    has_clock_times = legend.clock.kind != "number"
    has_time_unit = has_clock_times or legend.geographic or options.speed or options.time_unit
    if has_time_unit:  # a benchmark has none: its times are bare numbers
        clock = CLOCK_DESCRIPTIONS[legend.clock.kind]
        sentences.append(f"{clock}, and durations in {options.instance_time_unit.name}")
    sentences += draft.notes
    return "\n".join(map(_format_sentence, sentences))


def _describe_stops(draft: Draft) -> str:
    ids = draft.fields["ids"]
    customer_count = len(ids) if draft.lacks_depot else len(ids) - draft.depot_count
    parts = [_count_with_noun(customer_count, "customer")]
    if shipment_count := len(draft.fields.get("shipments", ())):
        parts.append(_count_with_noun(shipment_count, "shipment"))
    if draft.lacks_depot:
        parts.append("no depot yet")
    else:
        noun = "depots" if draft.depot_count > 1 else "depot"
        depot_ids = list(map(quoted, ids[: draft.depot_count]))
        parts.append(f"{noun} {_first_few(depot_ids)}")
    return ", ".join(parts)


def _describe_vehicle_type(vehicle_type: VehicleKeywords) -> str:
    """Return words such as "3 van". A name that begins with a digit is quoted, as in "1 '7'"."""
    name = vehicle_type["name"]
    if name[:1].isdigit():
        name = quoted(name)
    return f"{vehicle_type.get('count', 'any number of')} {name}".strip()


def _describe_distances(draft: Draft, options: Options) -> str:
    unit = draft.legend.distance_unit
    if _has_distance_matrix(draft):
        text = f"distances from {_matrix_origin(options, 'distance')} in {unit or 'its own unit'}"
    else:
        text = "great-circle distances" if draft.legend.geographic else "Euclidean distances"
        if unit:
            text += f" in {unit}"
        if options.detour is not None:
            text += f", times {options.detour:g} for detours"
    rounding = draft.fields.get("rounding", "exact")
    if rounding != "exact":
        text += f", rounding {rounding}"
    return text


def _has_distance_matrix(draft: Draft) -> bool:
    """Return whether the distances were given, and not computed from coordinates."""
    if draft.fields.get("coordinates") is None:
        return True
    if draft.legend.straight_line_scale is not None:
        return False
    if any(source.role == "distances" for source in draft.sources):
        return True
    # For a table, the field "distance" proves nothing: it may hold distances that were computed
    # from the coordinates and then converted to another unit.
    return not draft.is_table and "distance" in draft.fields


def _describe_travel(draft: Draft, options: Options) -> str:
    if options.speed:
        unit = draft.legend.distance_unit
        per_hour = f"{unit} an hour" if unit else "an hour"
        return f"speed {options.speed:g} {per_hour}"
    if "duration" in draft.fields:
        return f"travel times from {_matrix_origin(options, 'duration')}"
    if NEEDS_SPEED in draft.questions:  # the user has yet to give a speed
        return "no travel times yet"
    return "travel time equals distance"


def _matrix_origin(options: Options, metric: str) -> str:
    """Return where the "distance" or "duration" matrix came from.

    A result stores the summary, so it names no file and no server.
    """
    if metric in options.matrices or not options.has_road_source:
        return "a matrix"
    if options.roads is None:
        return "OSRM"
    return f"the map ({checked_profile(options.road_profile)})"


def _count_with_noun(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _first_few(texts: list[str]) -> str:
    listed = ", ".join(texts[:MAX_LISTED])
    return f"{listed}, and more" if len(texts) > MAX_LISTED else listed


def _format_sentence(text: str) -> str:
    """Return the text with a capital and a full stop, wrapped to the width of a terminal."""
    sentence = f"{text[0].upper()}{text[1:].removesuffix('.')}."
    return textwrap.fill(printable(sentence), LINE_WIDTH, subsequent_indent="  ")
