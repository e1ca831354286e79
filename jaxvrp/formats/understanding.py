"""Saying what was understood of a file."""

from dataclasses import replace

from jaxvrp.errors import printable, quoted
from jaxvrp.formats.draft import Draft, Use
from jaxvrp.formats.options import Options

TIMES = {"number": "plain times", "time": "clock times", "timestamp": "timestamps"}


def summary(draft: Draft, options: Options) -> str:
    fields, legend, options = draft.fields, draft.legend, replace(options, **draft.settled)
    timed = legend.clock.kind != "number" or legend.geographic or options.speed or options.time_unit
    unit, depots = legend.distance_unit, fields.get("depots", 1)
    from_matrix = (
        any(use.role == "distances" for use in draft.uses) or fields.get("coordinates") is None
    )
    if from_matrix or (draft.format != "a table" and "distance" in fields):
        distance = f"distances from a matrix in {unit or 'its own unit'}"
    else:
        distance = "great-circle distances" if legend.geographic else "Euclidean distances"
        distance += f" in {unit}" if unit else ""
    if fields.get("rounding", "exact") != "exact":
        distance += f", rounding {fields['rounding']}"
    travel = "travel times from a matrix" if "duration" in fields else "travel time equals distance"
    parts = [
        f"Read {draft.format}: {len(fields['ids']) - depots} customers, depot{'s' * (depots > 1)} "
        + ", ".join(map(quoted, fields["ids"][: min(depots, 10)])),
        *([_fleet_in_words(draft)] if draft.kinds else []),
        *([f"{len(fields['shipments'])} shipments"] if fields.get("shipments") else []),
        distance,
        f"speed {options.speed:g} {unit}{' ' * bool(unit)}an hour" if options.speed else travel,
        *([f"{TIMES[legend.clock.kind]}, durations in {options.time.name}"] if timed else []),
        *([", ".join(map(_in_words, draft.uses))] if draft.uses else []),
        *draft.notes,
    ]
    return printable("; ".join(parts) + ".")


def _fleet_in_words(draft: Draft) -> str:
    counts = (
        f"{kind.get('count', 'any number of')} {kind['name']}".strip() for kind in draft.kinds[:10]
    )
    return f"vehicles: {', '.join(counts)}{', and more' * (len(draft.kinds) > 10)}"


def _in_words(use: Use) -> str:
    return f"{use.role} from {quoted(use.source)}" + (f" ({use.unit})" if use.unit else "")
