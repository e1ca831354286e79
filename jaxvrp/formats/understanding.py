"""Saying what was understood of a file."""

import textwrap
from dataclasses import replace

from jaxvrp.errors import printable, quoted
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.travel import NEEDS_SPEED

WIDTH, MOST_NAMED = 80, 6
TIMES = {"number": "plain times", "time": "clock times", "timestamp": "timestamps"}


def summary(draft: Draft, options: Options) -> str:
    fields, legend, options = draft.fields, draft.legend, replace(options, **draft.settled)
    timed = legend.clock.kind != "number" or legend.geographic or options.speed or options.time_unit
    unit, depots = legend.distance_unit, fields.get("depots", 1)
    from_matrix = (
        any(use.role == "distances" for use in draft.uses) or fields.get("coordinates") is None
    )
    matrix = "a matrix" if options.osrm is None else "OSRM"
    if from_matrix or (draft.format != "a table" and "distance" in fields):
        distance = f"distances from {matrix} in {unit or 'its own unit'}"
    else:
        distance = "great-circle distances" if legend.geographic else "Euclidean distances"
        distance += f" in {unit}" if unit else ""
    if fields.get("rounding", "exact") != "exact":
        distance += f", rounding {fields['rounding']}"
    if options.speed:
        travel = f"speed {options.speed:g} {unit}{' ' * bool(unit)}an hour"
    elif "duration" in fields:
        travel = f"travel times from {matrix}"
    elif NEEDS_SPEED in draft.questions:
        travel = "no travel times yet"
    else:
        travel = "travel time equals distance"
    customers = len(fields["ids"]) - (0 if draft.lacks_depot else depots)
    counts = [f"{customers:,} customer{'s' * (customers != 1)}"]
    if shipments := len(fields.get("shipments", ())):
        counts.append(f"{shipments:,} shipment{'s' * (shipments > 1)}")
    named = ", ".join(map(quoted, fields["ids"][: min(depots, MOST_NAMED)]))
    if draft.lacks_depot:
        counts.append("no depot yet")
    else:
        counts.append(f"depot{'s' * (depots > 1)} {named}{', and more' * (depots > MOST_NAMED)}")
    sentences = [f"Read {draft.format}: {', '.join(counts)}"]
    if draft.kinds:
        sentences.append(_fleet_in_words(draft))
    sentences.append(f"{distance}; {travel}")
    if timed:
        sentences.append(f"{TIMES[legend.clock.kind]}, and durations in {options.time.name}")
    sentences += draft.notes
    return "\n".join(
        textwrap.fill(printable(_as_sentence(each)), WIDTH, subsequent_indent="  ")
        for each in sentences
    )


def _as_sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].removesuffix('.')}."


def _fleet_in_words(draft: Draft) -> str:
    kinds = draft.kinds[:MOST_NAMED]
    counts = map(_counted, kinds)
    return f"vehicles: {', '.join(counts)}{', and more' * (len(draft.kinds) > MOST_NAMED)}"


def _counted(kind: Kind) -> str:
    """Return words such as "3 van". A name that begins with a digit is quoted: 1 '7'."""
    name = quoted(kind["name"]) if kind["name"][:1].isdigit() else kind["name"]
    return f"{kind.get('count', 'any number of')} {name}".strip()
