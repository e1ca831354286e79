"""A draft's kinds of vehicle, once its units are settled and the options for all are applied."""

from typing import Any

from jaxvrp.errors import InputError, number_between, quoted, whole_number
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.breaks import BreakReader, as_optional
from jaxvrp.formats.units import unit_of
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.vehicle import LIMITS, Vehicle


def fleet_of(draft: Draft, options: Options) -> list[Vehicle] | None:
    """None where nothing is said of the vehicles but their capacity and their number."""
    given = _from_options(options) | _reloads(options) | _breaks(draft, options)
    if not (draft.kinds or draft.for_all_kinds or given):
        return None
    if draft.kinds and options.capacity is not None:
        given["capacity"] = draft.fields["capacity"]
    kinds = draft.kinds or one_for_each_depot(draft.fields["ids"][: draft.fields.get("depots", 1)])
    kinds = [_in_units(draft.for_all_kinds | kind, draft) | given for kind in kinds]
    for kind in kinds if options.optional_breaks else []:
        kind["breaks"] = as_optional(kind.get("breaks", []))
    return [Vehicle(**kind) for kind in kinds]


def lateness_of(options: Options) -> dict[str, Any]:
    """For every stop, as keywords of `Instance`."""
    given = {"late_cost": options.late_cost, "max_late": _duration("max_late", options)}
    return {name: value for name, value in given.items() if value is not None}


def preference_cost_of(draft: Draft, options: Options) -> dict[str, Any]:
    """Return the cost of passing over a usual driver, as a keyword of `Instance`."""
    if options.preference_cost is None:
        return {}
    if "preferred" not in draft.fields:
        raise InputError(
            "--preference-cost needs a column that names each stop's usual driver or vehicle; "
            "set --column preferred=NAME"
        )
    return {"preference_cost": options.preference_cost}


def one_for_each_depot(ids: list[str | int]) -> list[Kind]:
    return [{"name": str(each) * (len(ids) > 1), "start": row} for row, each in enumerate(ids)]


def _from_options(options: Options) -> Kind:
    given = {name: getattr(options, name, None) for name in LIMITS}
    given |= {name: _duration(name, options) for name in ("max_day", "max_driving", "max_overtime")}
    given["end_empty"] = options.end_empty or None
    if options.overtime_cost is not None:
        by_the_hour = number_between("overtime_cost", options.overtime_cost, 0, LARGEST)
        given["overtime_cost"] = by_the_hour * options.time.size / 3600
    given = {name: value for name, value in given.items() if value is not None}
    return given | ({"end": None} if options.open_routes else {})


def _reloads(options: Options) -> Kind:
    if (given := options.reloads) in (None, "any"):
        return {"reloads": True, "max_reloads": None} if given else {}
    count = (
        int(given) if isinstance(given, str) and given.isdecimal() and len(given) < 10 else given
    )
    most = whole_number("reloads, if not 'any',", count, 0)
    return {"reloads": most > 0, "max_reloads": most or None}


def _breaks(draft: Draft, options: Options) -> Kind:
    reader, breaks = BreakReader(draft, Numbers([], ".", None), options), []
    for text in options.breaks:
        try:
            breaks += reader.breaks(text)
        except InputError as error:
            raise InputError(
                f"--break {quoted(text)} {error}. A break is 30min@11:30-13:30"
            ) from None
    return {"breaks": breaks} if breaks else {}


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
