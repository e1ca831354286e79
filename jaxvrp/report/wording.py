"""Times, lengths and loads as people read them: to the minute, and with their units."""

import math
from collections.abc import Sequence

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of


class Wording:
    """Plain times in no known unit keep a decimal."""

    def __init__(self, stops: Stops) -> None:
        self._stops, legend = stops, stops.legend
        self.clock = legend.clock
        known = self.clock.kind != "number" or legend.geographic or legend.timed
        self.seconds = self.clock.unit if known else None  # in one unit of time
        self.precision = 30 / self.clock.unit if known else 0.05  # of what is shown

    def to_the_minute(self, time: float) -> float:
        if not (self.seconds and math.isfinite(time)):
            return round(time, 1)
        return math.floor(time * self.seconds / 60 + 0.5) * 60 / self.seconds

    def moment(self, time: float, beside: float | None = None) -> str:
        """A timestamp names its day, unless that is the day of the time `beside` it."""
        if not math.isfinite(time):
            return ""
        shown = self.clock.show(self.to_the_minute(time))
        if self.clock.kind == "time":
            return shown[:-3]
        day, stamped, hour = shown.partition("T")
        same_day = beside is not None and self.moment(beside).startswith(day)
        return f"{day} " * (not same_day) + hour[:5] if stamped else shown

    def span(self, time: float) -> str:
        if not self.seconds:
            return amount(time, 1)
        hours, minutes = divmod(round(self.to_the_minute(time) * self.seconds / 60), 60)
        return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"

    def window(self, ready: float, due: float, beside: float) -> str:
        """One that opens no later than the first depot has only an end."""
        opens, closes = (self.moment(time, beside) for time in (ready, due))
        if ready <= self._stops.ready[: self._stops.depots].min():
            return f"by {closes}" if closes else ""
        return f"{opens}\u2013{closes}" if closes else f"from {opens}"

    def length(self, distance: float) -> str:
        return f"{amount(distance, 1)} {self._stops.legend.distance_unit}".strip()

    def loads(self, amounts: Sequence[float], limits: Sequence[float] = ()) -> str:
        """Each against its limit, if it has one. Several are named."""
        parts = [amount(each, 3) for each in amounts]
        for load, limit in enumerate(limits):
            parts[load] += f" of {amount(limit, 3)}" * (limit < 1e20)
        names = [f" {self._stops.load_name(n)}" * (len(parts) > 1) for n in range(len(parts))]
        return ", ".join(part + name for part, name in zip(parts, names, strict=True))

    def plan(self, plan: Solution) -> str:
        vehicles = "1 vehicle" if plan.vehicles == 1 else f"{plan.vehicles} vehicles"
        headings = objective_of(self._stops).headings
        if not headings.is_time:
            return vehicles
        return f"{vehicles}, {headings.measure.lower()} {self.measure(plan)}"

    def measure(self, plan: Solution) -> str:
        """The first figure of its point."""
        objective = objective_of(self._stops)
        value, _ = objective.point(plan)
        return self.span(value) if objective.headings.is_time else f"{value:g}"

    @property
    def distance_heading(self) -> str:
        unit = self._stops.legend.distance_unit
        return f"Distance ({unit})" if unit else "Distance"


def amount(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.15g}"


def figure(value: float) -> str:
    """Two decimals, or as many more as show three digits of a small number."""
    decimals = max(2, 2 - math.floor(math.log10(value))) if 0 < value < 0.1 else 2
    return f"{value:.{decimals}f}"
