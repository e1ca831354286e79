"""The name, the unit and the rounding with which each objective is shown."""

from jaxvrp.errors import printable
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.objectives import (
    BUILT_IN_OBJECTIVES,
    DEFAULT_OBJECTIVES,
    DISTANCE_OBJECTIVES,
    TIME_OBJECTIVES,
)
from jaxvrp.report.wording import SECONDS_PER_MINUTE, Wording, fixed_point_text, with_unit

SIGNIFICANT_DIGITS = 6  # of a user's own objective, which is computed in float32


class ObjectiveScale:
    """Formats the values of one objective. Its methods take values in the instance's units.

    Attributes:
        name: The objective's name, as in `Solution.objectives`.
        title: The name for a heading. A user's own name keeps its case.
        is_duration: Whether the values are lengths of time whose unit is known.
        distance_unit: The unit of the values, if they are distances and it is known, or else "".
        shown_distance_unit: Likewise, the unit in which `text` shows them.
    """

    def __init__(self, instance: BaseInstance, name: str) -> None:
        self._wording = Wording(instance)
        self.name = name
        self.title = name.capitalize() if name in BUILT_IN_OBJECTIVES else printable(name)
        self.is_duration = name in TIME_OBJECTIVES and self._wording.is_time_unit_known
        self.distance_unit = instance.legend.distance_unit if name in DISTANCE_OBJECTIVES else ""
        self.shown_distance_unit = self._wording.distance_unit if self.distance_unit else ""

    @property
    def heading(self) -> str:
        """The heading of a column of values in the instance's unit, such as "Distance (km)"."""
        return with_unit(self.title, self.distance_unit)

    @property
    def shown_heading(self) -> str:
        """The heading of a column of `text` or of `in_shown_unit`, such as "Distance (mi)"."""
        return with_unit(self.title, self.shown_distance_unit)

    def of(self, plan: Solution) -> float:
        """Return the plan's value in this objective."""
        return plan.objectives[self.name]

    def rounded(self, value: float) -> float:
        """Return a value rounded as it is shown. A time above 0 is never rounded to 0."""
        if self.name in BUILT_IN_OBJECTIVES and value <= TOLERANCE:
            return 0.0
        if self.name in TIME_OBJECTIVES:
            return max(self._wording.rounded_time(value), self._wording.time_resolution)
        if self.name in DISTANCE_OBJECTIVES:
            return float(fixed_point_text(self.in_shown_unit(value))) / self.in_shown_unit(1)
        if abs(value) >= 10**SIGNIFICANT_DIGITS:
            return round(value, 0)
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}")

    def text(self, value: float) -> str:
        """Return a value for a table's cell, such as "7 h 05 min" or "120.50"."""
        rounded = self.rounded(value)
        if self.name in TIME_OBJECTIVES:
            return self._wording.duration(rounded)
        if self.name in DISTANCE_OBJECTIVES:
            return fixed_point_text(self.in_shown_unit(rounded))
        return f"{rounded:.15g}"

    def text_with_unit(self, value: float) -> str:
        """Return a value for a sentence, such as "7 h 05 min" or "120.50 km"."""
        return f"{self.text(value)} {self.shown_distance_unit}".strip()

    def in_shown_unit(self, value: float) -> float:
        """Return a distance in the unit in which it is shown, and any other value as it is."""
        return self._wording.distance_value(value) if self.distance_unit else value

    def in_minutes(self, value: float) -> float:
        """Return a duration in minutes. Any other value is returned as it is."""
        if not self.is_duration:
            return value
        return value * self._wording.clock.unit / SECONDS_PER_MINUTE


def scales_of(instance: BaseInstance) -> list[ObjectiveScale]:
    """Return a scale for each chosen objective, or else for the vehicles and the distance."""
    names = instance.model.objectives or DEFAULT_OBJECTIVES
    return [ObjectiveScale(instance, name) for name in names]


def describe_objectives(instance: BaseInstance, values: dict[str, float]) -> str:
    """Return a text such as "vehicles 3, distance 120.50 km, makespan 7 h 05 min".

    Scripts parse it, so distances stay in the instance's own unit.
    """
    parts = []
    for name, value in values.items():
        scale = ObjectiveScale(instance, name)
        text = scale.text_with_unit(value)
        if scale.shown_distance_unit != scale.distance_unit:
            text = f"{fixed_point_text(value)} {scale.distance_unit}"
        parts.append(f"{printable(name)} {text}")
    return ", ".join(parts)
