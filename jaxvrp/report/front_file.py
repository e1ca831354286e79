"""The whole Pareto front as a table of numbers, for a workbook or a tab-separated file."""

from typing import Any

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.objectives import DEFAULT_OBJECTIVES
from jaxvrp.report.objective_scales import ObjectiveScale, scales_of
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.wording import Wording, with_unit
from jaxvrp.search.result import Result
from jaxvrp.tabular import csv_text

SIGNIFICANT_DIGITS = 12  # these hide the rounding errors of sums

Column = tuple[str, list[Any]]  # a heading, and a cell for each plan


def as_front_tsv(result: Result, costs: Costs | None) -> bytes:
    """Return a line for each plan, with its objectives in the instance's units."""
    instance = result.stops
    front = result.front
    time_unit = Wording(instance).time_unit_name
    columns: list[Column] = [("plan", list(range(1, len(front) + 1)))]
    for scale in _listed_scales(instance):
        unit = time_unit if scale.is_duration else scale.distance_unit
        values = [_number_cell(_value(plan, scale)) for plan in front]
        columns.append((with_unit(scale.name, unit), values))
    if result.trade == "day":
        days = [_number_cell(plan.longest_day) for plan in front]
        columns.append((with_unit("longest day", time_unit), days))
    columns += _extra_columns(result, costs)
    # Without a byte-order mark, Excel garbles accents.
    return csv_text(_as_rows(columns), delimiter="\t").encode("utf-8-sig", "replace")


def front_sheet_rows(result: Result, chosen: Solution, costs: Costs | None) -> list[list[Any]]:
    """Return a workbook's table of a front of chosen objectives. Durations are in minutes."""
    front = result.front
    columns: list[Column] = [("Plan", list(range(1, len(front) + 1)))]
    for scale in _listed_scales(result.stops):
        heading = with_unit(scale.title, "min") if scale.is_duration else scale.heading
        values = [_number_cell(scale.in_minutes(_value(plan, scale))) for plan in front]
        columns.append((heading, values))
    columns += [(name.capitalize(), cells) for name, cells in _extra_columns(result, costs)]
    columns.append(("This workbook", ["yes" if plan is chosen else None for plan in front]))
    return _as_rows(columns)


def _listed_scales(instance: BaseInstance) -> list[ObjectiveScale]:
    """Return the objectives, followed by the vehicles and the distance if those are none."""
    scales = scales_of(instance)
    names = [scale.name for scale in scales]
    missing_names = [name for name in DEFAULT_OBJECTIVES if name not in names]
    return scales + [ObjectiveScale(instance, name) for name in missing_names]


def _value(plan: Solution, scale: ObjectiveScale) -> float:
    return getattr(plan, scale.name) if scale.name in DEFAULT_OBJECTIVES else scale.of(plan)


def _extra_columns(result: Result, costs: Costs | None) -> list[Column]:
    """Return the columns of the cost, the late stops and the unserved stops, where they apply."""
    model = result.stops.model
    front = result.front
    columns: list[Column] = []
    if costs or model.priced:
        plan_costs = [costs.of(plan) if costs else plan.cost for plan in front]
        columns.append(("cost", list(map(_number_cell, plan_costs))))
    if all(plan.risk for plan in front):
        columns.append(("late stops", [_number_cell(plan.late_stops) for plan in front]))
    if model.optional.any():
        columns.append(("unserved", [len(plan.unserved) for plan in front]))
    return columns


def _number_cell(value: float) -> float:
    rounded = float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    is_small_integer = rounded.is_integer() and abs(rounded) < 10**SIGNIFICANT_DIGITS
    return int(rounded) if is_small_integer else rounded


def _as_rows(columns: list[Column]) -> list[list[Any]]:
    with_headings = [[heading, *cells] for heading, cells in columns]
    return [list(row) for row in zip(*with_headings, strict=True)]
