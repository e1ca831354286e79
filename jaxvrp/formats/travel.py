"""Completing a draft with its distances and durations."""

import dataclasses
from typing import Any

import numpy as np

from jaxvrp.formats.draft import Draft
from jaxvrp.formats.matrix import read_matrices
from jaxvrp.formats.options import Options
from jaxvrp.problem.geometry import euclidean, great_circle

EPOCH_LIKE = 1e9  # a plain time above this is probably in seconds since 1970


def ask_about_travel(draft: Draft, sources: dict[str, Any], options: Options) -> None:
    """Add what only the user can settle, as far as it is known before the matrices are read."""
    if draft.fields.get("coordinates") is None and "distance" not in draft.fields and not sources:
        draft.questions.append(
            "it has no coordinates; add x and y or latitude and longitude, or set --distance-matrix"
        )
    if options.speed is not None and "duration" in sources:
        draft.questions.append("--speed and --duration-matrix both give the travel times; drop one")
    if not sources:
        _ask_for_speed(draft, options)


def add_travel(draft: Draft, sources: dict[str, Any], options: Options) -> None:
    """Read the matrices, which list the stops in the file's order, and apply the speed."""
    fields, order = draft.fields, draft.file_order or list(range(len(draft.fields["ids"])))
    ids, from_osrm = [fields["ids"][at] for at in np.argsort(order)], False
    for kind, source in sources.items():
        matrices, is_osrm = read_matrices(source, kind, ids, options)
        from_osrm |= is_osrm
        if options.speed is not None:
            matrices.pop("duration", None)
        for name in [name for name in matrices if name == kind or name not in sources]:
            fields[name] = matrices[name][np.ix_(order, order)]
            if name == "distance":
                draft.legend = dataclasses.replace(
                    draft.legend, distance_unit="km" if is_osrm else ""
                )
    if sources and "duration" not in fields:
        _ask_for_speed(draft, options)
    if fields.get("coordinates") is None and "distance" not in fields:
        fields["distance"] = fields["duration"]

    converts = from_osrm or options.speed is not None
    if converts and options.time_unit is None and draft.legend.clock.kind == "number":
        due = np.array(fields.get("due", [0]))
        if due[np.isfinite(due)].max(initial=0) > EPOCH_LIKE:
            draft.questions.append("its times look like seconds since 1970; set --time-unit")
    if options.speed is not None:
        straight = great_circle if draft.legend.geographic else euclidean
        with np.errstate(all="ignore"):  # wrong coordinates are reported by the instance
            distance = (
                fields["distance"]
                if "distance" in fields
                else straight(np.array(fields["coordinates"]))
            )
            fields["duration"] = distance * (3600 / options.unit / options.speed)


def _ask_for_speed(draft: Draft, options: Options) -> None:
    if draft.legend.geographic and options.speed is None:
        draft.questions.append(
            "latitude and longitude give no travel times; set --speed in km/h, or --duration-matrix"
        )
