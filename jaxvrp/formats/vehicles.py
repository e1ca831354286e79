"""A draft's kinds of vehicle, once its units are settled and the options for all are applied."""

from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import Numbers
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.units import unit_of
from jaxvrp.problem.fleet.vehicle import Vehicle


def fleet_of(draft: Draft, options: Options) -> list[Vehicle] | None:
    """None where nothing is said of the vehicles but their capacity and their number."""
    given = _from_options(options)
    if not (draft.kinds or draft.for_all_kinds or given):
        return None
    if draft.kinds and options.capacity is not None:
        given["capacity"] = draft.fields["capacity"]
    kinds = draft.kinds or one_for_each_depot(draft.fields["ids"][: draft.fields.get("depots", 1)])
    return [Vehicle(**_in_units(draft.for_all_kinds | kind, draft) | given) for kind in kinds]


def one_for_each_depot(ids: list[str | int]) -> list[Kind]:
    return [{"name": str(each) * (len(ids) > 1), "start": row} for row, each in enumerate(ids)]


def _from_options(options: Options) -> Kind:
    given = {name: getattr(options, name) for name in ("max_distance", "max_stops")}
    given |= {name: _duration(name, options) for name in ("max_day", "max_driving")}
    given = {name: value for name, value in given.items() if value is not None}
    return given | ({"end": None} if options.open_routes else {})


def _duration(name: str, options: Options) -> Any:
    if not isinstance(value := getattr(options, name), str):
        return value
    try:
        return Times([], Numbers([], ".", None), options).duration(
            value, options.time, options.time
        )
    except InputError:
        raise InputError(
            f"--{name.replace('_', '-')} {quoted(value)} is no duration; write 480, 8:00 or 8h"
        ) from None


def _in_units(kind: Kind, draft: Draft) -> Kind:
    """A heading may state miles where the distances are kilometres."""
    kind, shown = dict(kind), unit_of(draft.legend.distance_unit, "distance")
    for name, unit in draft.distance_units.items():
        if shown and kind.get(name) is not None:
            kind[name] *= (unit.size / shown.size) ** (-1 if name == "distance_cost" else 1)
    return kind
