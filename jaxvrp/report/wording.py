"""Times, lengths and loads as people read them: to the minute, and with their units."""

import math
import re
from collections.abc import Sequence

from jaxvrp.errors import printable
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of

PLURAL = re.compile(r"(?<=[a-z]x)es$|(?<=[a-z]{2}[^s])s$")  # of boxes and pallets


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

    def lateness(self, time: float) -> str:
        """It is never shown as none."""
        return self.span(max(time, 2 * self.precision))

    def widened(self, first: float, last: float, beside: float) -> str:
        """A span with its ends rounded outwards, on a clock to five minutes."""
        step = 300 / self.clock.unit if self.clock.kind != "number" else 2 * self.precision
        ends = math.floor(first / step + 1e-6) * step, math.ceil(last / step - 1e-6) * step
        return "\u2013".join(self.moment(time, beside) for time in ends)

    def window(self, ready: float, due: float, beside: float, is_full: bool = False) -> str:
        """Unless it is to be full, one that opens no later than the first depot has only an end."""
        opens, closes = (self.moment(time, beside) for time in (ready, due))
        opens_first = ready <= self._stops.ready[: self._stops.depots].min()
        if not opens or (opens_first and not (is_full and closes)):
            return f"by {closes}" if closes else ""
        return f"{opens}\u2013{closes}" if closes else f"from {opens}"

    def windows(self, row: int) -> str:
        own = self._stops.model.windows[row]
        is_depot = row < self._stops.depots
        return ", ".join(filter(None, (self.window(*each, each[0], is_depot) for each in own)))

    def rate(self, cost: float) -> str:
        """A price of time."""
        return (
            f"{unit_price(cost * 3600 / self.seconds)} an hour"
            if self.seconds
            else unit_price(cost)
        )

    def lateness_terms(self, row: int) -> str:
        lateness = self._stops.model.lateness
        if not lateness or row < self._stops.depots or not lateness.most[row]:
            return ""
        most = f"up to {self.span(lateness.most[row])} " if lateness.most[row] < 1e20 else ""
        return f"{most}at {self.rate(lateness.cost[row])}"

    def length(self, distance: float) -> str:
        return f"{amount(distance, 1)} {self._stops.legend.distance_unit}".strip()

    def loads(self, amounts: Sequence[float], limits: Sequence[float] = ()) -> str:
        """As in "1 pallet, 90 kg", without the zeros. Each against its limit, if it has one."""
        parts = []
        for load, own in enumerate(amounts):
            limit = limits[load] if limits and limits[load] < 1e20 else None
            figures = [amount(each, 3) for each in (own, limit) if each is not None]
            if figures[0] != "0":
                word = self._load_word(load, is_one=figures[-1] == "1")
                parts.append(f"{' of '.join(figures)} {word}".strip())
        return ", ".join(parts)

    def _load_word(self, load: int, is_one: bool) -> str:
        legend = self._stops.legend
        word = printable(legend.load_words[load]) if legend.load_words else ""
        if not word and self._stops.model.loads > 1:
            name = self._stops.load_name(load)
            in_brackets = re.search(r"\((.+)\)$", name)
            word = in_brackets[1] if in_brackets else name.lower()
        return re.sub(PLURAL, "", word) if is_one else word

    def plan(self, plan: Solution) -> str:
        vehicles = "1 vehicle" if plan.vehicles == 1 else f"{plan.vehicles} vehicles"
        headings = objective_of(self._stops).headings
        if plan.risk:
            return f"{vehicles}, {plan.risk.on_time:.1%} on time"
        if not headings.is_time:
            return vehicles
        return f"{vehicles}, {headings.measure.lower()} {self.measure(plan)}"

    def measure(self, plan: Solution) -> str:
        """The first figure of its point."""
        objective = objective_of(self._stops)
        value, _ = objective.point(plan)
        if objective.headings.is_time:
            return self.span(value)
        return f"{value:.2f}" if isinstance(value, float) else str(value)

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


def unit_price(value: float) -> str:
    """Return a price to four digits, or in full if it is larger than that."""
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def chance(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"
