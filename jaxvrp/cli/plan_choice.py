"""Reading the value of `--plan`.

A *term* is one of its parts between commas: a bound such as "makespan<=7h", or "least=distance".
"""

import math
import re

from jaxvrp.cli.console import print_note
from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers, split_unit
from jaxvrp.formats.units import Unit, required_unit
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.hours import depot_opening
from jaxvrp.problem.model.objectives import (
    BUILT_IN_OBJECTIVES,
    DISTANCE_OBJECTIVES,
    TIME_OBJECTIVES,
)
from jaxvrp.report.choice import (
    COMPROMISE,
    NAMED_PLANS,
    Choice,
    MaxDay,
    MinOnTime,
    ObjectiveBound,
    PlanNumber,
    WithinBounds,
)
from jaxvrp.report.objective_scales import ObjectiveScale, scales_of
from jaxvrp.report.wording import Wording, fixed_point_text

# "on-time=98%", "on-time=98" or "on-time=0.98"
ON_TIME_CHOICE = re.compile(r"on-time=(?P<number>\d{1,3}(?:\.\d+)?)(?P<percent_sign>%?)", re.ASCII)
NUMBER_CHOICE = re.compile(r"number=(?P<number>\d{1,9})", re.ASCII)
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
# These two follow an objective's name in a term.
AFTER_BOUNDED_NAME = r"\s*<?=\s*(?P<limit>[^,]*?)\s*(,|\Z)"
AFTER_LEAST_NAME = r"\s*(,|\Z)"
MAX_VEHICLE_COUNT_DIGITS = 9  # a longer number in `--plan` is refused
DISTANCE_ROUNDING = 0.005  # distances are shown to two decimals


def parse_plan_choice(text: str | None, instance: BaseInstance) -> Choice:
    """Return the choice of plan that the value of `--plan` states.

    Where a value is easily misunderstood, a note on standard error says how it was read.
    """
    if text is None or text in (*NAMED_PLANS, COMPROMISE):
        return text
    if text.isascii() and text.isdigit() and len(text) <= MAX_VEHICLE_COUNT_DIGITS:
        if instance.model.objectives:  # the table of such a front numbers its plans
            print_note(
                f"note: --plan {text} means at most {text} vehicles; for plan {text} of the "
                f"table, write --plan number={text}"
            )
        return int(text)
    if text.startswith("day="):
        return _parse_longest_day(text.removeprefix("day="), instance)
    if match := ON_TIME_CHOICE.fullmatch(text):
        number = float(match["number"])
        is_percentage = match["percent_sign"] == "%" or number > 1
        return MinOnTime(number / 100 if is_percentage else number)
    if match := NUMBER_CHOICE.fullmatch(text):
        return _checked_plan_number(int(match["number"]), instance)
    return _parse_terms(text, instance)


def _checked_plan_number(number: int, instance: BaseInstance) -> PlanNumber:
    if number < 1:
        raise InputError("--plan number=0 names no plan; the first is number=1")
    max_plans = instance.model.max_plans
    if instance.model.objectives and max_plans and number > max_plans:
        raise InputError(f"there is no plan number {number}; the front has at most {max_plans}")
    return PlanNumber(number)


def _parse_longest_day(text: str, instance: BaseInstance) -> Choice:
    """Return the choice that `--plan day=` states."""
    try:
        duration = _parse_duration(text, instance)
    except InputError as error:
        raise InputError(f"--plan day={quoted(text)} {error}") from None
    # The table of plans rounds durations. Allow for that, so that a plan which is shown with this
    # duration qualifies.
    max_rounding_error = Wording(instance).time_resolution / 2
    return MaxDay(duration + max_rounding_error)


def _parse_duration(text: str, instance: BaseInstance) -> float:
    """Return a duration in the instance's unit of time."""
    instance_unit = Unit(name="units", measure="time", in_base_units=instance.legend.clock.unit)
    # Read the text like a table's cell, but without other cells from which to infer a format.
    numbers = Numbers(cells=[], decimal=".", delimiter=None)
    time_reader = TimeReader(cells=[], numbers=numbers, options=Options())
    return time_reader.duration(text, target_unit=instance_unit, column_unit=instance_unit)


def _parse_terms(text: str, instance: BaseInstance) -> WithinBounds:
    """Return the bounds and the objective to minimise.

    A user's name for an objective may hold commas and equals signs. So the text is not split, and
    each term is recognised by the name that it holds.
    """
    scales = sorted(scales_of(instance), key=lambda scale: -len(scale.name))
    bounds: list[ObjectiveBound] = []
    least_names: list[str] = []
    rest = text
    while rest.strip() or not (bounds or least_names):
        for scale in scales:
            name = _name_pattern(scale.name)
            if match := re.match(rf"\s*least\s*=\s*{name}{AFTER_LEAST_NAME}", rest):
                least_names.append(scale.name)
                break
            if match := re.match(rf"\s*{name}{AFTER_BOUNDED_NAME}", rest):
                bounds.append(_parse_bound(scale, match["limit"], instance))
                break
        else:
            raise _term_error(rest.partition(",")[0].strip(), text, instance)
        rest = rest[match.end() :]
    if len(least_names) > 1:
        raise InputError("--plan can minimise only one objective; give the others as bounds")
    return WithinBounds(tuple(bounds), least_names[0] if least_names else None)


def _name_pattern(name: str) -> str:
    """Return a pattern for an objective's name. A built-in name may be in any case."""
    return f"(?i:{name})" if name in BUILT_IN_OBJECTIVES else re.escape(name.strip())


def _term_error(term: str, text: str, instance: BaseInstance) -> InputError:
    """Return the error for a term that names none of the objectives."""
    names = [scale.name for scale in scales_of(instance)]
    name = re.split("<?=", term.removeprefix("least="))[0].strip()
    is_term = "=" in term
    is_other_choice = is_term and name in ("number", "day", "on-time")
    stands_alone = is_other_choice or term in (*NAMED_PLANS, COMPROMISE)
    if stands_alone and "," in text and instance.model.objectives:
        return InputError(
            f"--plan cannot read {quoted(text)}, because {quoted(term)} must stand alone; to "
            "choose among the plans within bounds, add least=NAME"
        )
    if is_term and name in BUILT_IN_OBJECTIVES and name not in names:
        return InputError(
            f"--plan names {name}, but the objectives are {', '.join(map(quoted, names))}; solve "
            f"with {name} in --objectives"
        )
    if not instance.model.objectives:
        return InputError(
            f"--plan takes {', '.join(NAMED_PLANS)}, a number of vehicles, a day as in day=7h30, "
            f"or a share as in on-time=98%, not {quoted(text)}"
        )
    if is_term and not is_other_choice and not {"<", ">"} & set(name):
        return unknown_name_error("objective in --plan,", name, names)
    return InputError(
        "--plan takes upper bounds with commas between them, as in makespan<=7h,vehicles<=9, to "
        f"which least=NAME may be added. It also takes one of {', '.join(NAMED_PLANS)}, "
        f"{COMPROMISE}, number=N, or a number of vehicles. It cannot read {quoted(text)}"
    )


def _parse_bound(scale: ObjectiveScale, text: str, instance: BaseInstance) -> ObjectiveBound:
    try:
        if PLAIN_NUMBER.fullmatch(text):
            bound = _bound_without_unit(scale, text, instance)
        elif scale.name == "makespan" and ":" in text and instance.legend.clock.kind != "number":
            bound = _time_of_day_bound(scale, text, instance)
        elif text and scale.name in TIME_OBJECTIVES:
            bound = _duration_bound(scale, text, instance)
        else:
            bound = _distance_bound(scale, text)
        if not math.isfinite(bound.limit):
            raise InputError("is not a finite number")
        if bound.limit < 0 and scale.name in BUILT_IN_OBJECTIVES:
            raise InputError("is below 0, which no plan can be")
    except InputError as error:
        raise InputError(
            f"--plan: the bound on {quoted(scale.name)}, {quoted(text)}, {error}"
        ) from None
    return bound


def _bound_without_unit(scale: ObjectiveScale, text: str, instance: BaseInstance) -> ObjectiveBound:
    """Return a bound in the instance's own unit."""
    if scale.shown_distance_unit != scale.distance_unit:
        print_note(
            f"note: the bound on {scale.name} is read as {text} {scale.distance_unit}; for the "
            f"table's unit, write {text}{scale.shown_distance_unit}"
        )
        return _distance_bound(scale, f"{text} {scale.distance_unit}")
    if not scale.is_duration:
        return ObjectiveBound(scale, float(text), text, scale.text_with_unit)

    unit = Wording(instance).time_unit_name
    if float(text) > 0:
        print_note(
            f"note: the bound on {scale.name} is read as {text} {unit}; for another unit, write "
            "it like 7h or 45min"
        )

    def describe(value: float) -> str:
        rounded_up = math.ceil(100 * (value - TOLERANCE)) / 100  # so that it works as a bound
        return f"{rounded_up:.10g} {unit} ({scale.text(value)})"

    return ObjectiveBound(scale, float(text), f"{text} {unit}", describe, admits_rounded=False)


def _time_of_day_bound(scale: ObjectiveScale, text: str, instance: BaseInstance) -> ObjectiveBound:
    """Return the bound on the makespan by which every vehicle is back at a time such as "14:00"."""
    wording = Wording(instance)
    opening = depot_opening(instance)
    limit = parse_time_cell(text, instance) - opening
    if limit < 0:
        raise InputError(
            f"is a time of day before the depot opens at {wording.moment(opening)}; write a length "
            "of time like 6h30"
        )

    def describe(value: float) -> str:
        return f"{scale.text(value)}, until {wording.moment(opening + value, opening)}"

    stated = f"{wording.duration(limit)}, until {text}"
    return ObjectiveBound(scale, limit, stated, describe)


def _duration_bound(scale: ObjectiveScale, text: str, instance: BaseInstance) -> ObjectiveBound:
    duration = _parse_duration(text, instance)
    if not scale.is_duration:
        raise InputError("has a unit, but this instance's times have none; give a plain number")
    return ObjectiveBound(scale, duration, text, scale.text)


def _distance_bound(scale: ObjectiveScale, text: str) -> ObjectiveBound:
    """Return a bound such as "120km". Any other text is an error."""
    number_and_unit = split_unit(text, "distance") if scale.name in DISTANCE_OBJECTIVES else None
    if not number_and_unit or not PLAIN_NUMBER.fullmatch(number_and_unit[0].strip()):
        raise InputError("is not a number")
    if not scale.distance_unit:
        raise InputError("has a unit, but this instance's distances have none; give a plain number")
    number, unit = number_and_unit
    instance_unit = required_unit(scale.distance_unit, "distance")
    factor = unit.in_base_units / instance_unit.in_base_units

    def describe(value: float) -> str:
        return f"{fixed_point_text(value / factor)} {unit.name}"

    limit = float(number)
    if scale.distance_unit == unit.name != scale.shown_distance_unit and limit >= 0:
        # The table rounds in another unit, so allow for the rounding of `describe` instead.
        limit += DISTANCE_ROUNDING
        return ObjectiveBound(scale, limit, text, describe, admits_rounded=False)
    return ObjectiveBound(scale, limit * factor, text, describe)
