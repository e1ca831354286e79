"""Times, distances, loads and prices as people read them: rounded, and with their units."""

import math
import re
from collections.abc import Sequence

from jaxvrp.errors import printable
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.trade_offs import trade_off_of

PLURAL_ENDING = re.compile(r"(?<=[a-z]x)es$|(?<=[a-z]{2}[^s])s$")  # as in boxes and pallets
UNLIMITED = 1e20  # a limit of at least this is shown as no limit
EN_DASH = "\u2013"


class Wording:
    """Formats the figures of one instance.

    Times are shown to the minute. Where their unit is unknown, they keep one decimal.

    Attributes:
        clock: The instance's clock.
        seconds: The seconds in one unit of time, or None if that is unknown.
        precision: By how much a time that is shown can differ from the true one.
    """

    def __init__(self, instance: BaseInstance) -> None:
        legend = instance.legend
        self._instance = instance
        self.clock = legend.clock
        is_unit_known = self.clock.kind != "number" or legend.geographic or legend.timed
        self.seconds = self.clock.unit if is_unit_known else None
        self.precision = 30 / self.clock.unit if is_unit_known else 0.05

    def to_the_minute(self, time: float) -> float:
        """Return a time or a duration rounded as it is shown, in the instance's unit."""
        if not (self.seconds and math.isfinite(time)):
            return round(time, 1)
        return math.floor(time * self.seconds / 60 + 0.5) * 60 / self.seconds

    def moment(self, time: float, beside: float | None = None) -> str:
        """Return a point in time, such as "08:30", or "" if it is infinite.

        A timestamp also names its date, unless the time `beside` is on the same date.
        """
        if not math.isfinite(time):
            return ""
        text = self.clock.show(self.to_the_minute(time))
        if self.clock.kind == "time":
            return text[:-3]  # without the seconds
        if "T" not in text:
            return text
        date, time_of_day = text.split("T", 1)
        if beside is not None and self.moment(beside).startswith(date):
            return time_of_day[:5]
        return f"{date} {time_of_day[:5]}"

    def duration(self, time: float) -> str:
        """Return a length of time, such as "1 h 05 min"."""
        if not self.seconds:
            return rounded_text(time, 1)
        hours, minutes = divmod(round(self.to_the_minute(time) * self.seconds / 60), 60)
        return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"

    def lateness(self, time: float) -> str:
        """Return a length of time like `duration`, but never one that is rounded to 0."""
        return self.duration(max(time, 2 * self.precision))

    def widened_span(self, first: float, last: float, beside: float) -> str:
        """Return a span of time with its ends rounded outwards, on a clock to five minutes."""
        step = 2 * self.precision if self.clock.kind == "number" else 300 / self.clock.unit
        begin = math.floor(first / step + 1e-6) * step
        end = math.ceil(last / step - 1e-6) * step
        return self.moment(begin, beside) + EN_DASH + self.moment(end, beside)

    def window(self, ready: float, due: float, beside: float, in_full: bool = False) -> str:
        """Return a time window, such as "08:00-12:00", "by 12:00" or "from 08:00".

        An opening that is no later than the first depot's is left out, unless `in_full` is set and
        the window also closes.
        """
        opens = self.moment(ready, beside)
        closes = self.moment(due, beside)
        opens_with_depot = ready <= self._instance.ready[: self._instance.depots].min()
        if opens_with_depot and not (in_full and closes):
            opens = ""
        if opens and closes:
            return opens + EN_DASH + closes
        if closes:
            return f"by {closes}"
        return f"from {opens}" if opens else ""

    def windows(self, row: int) -> str:
        """Return all the time windows of a row."""
        is_depot = row < self._instance.depots
        texts = [
            self.window(ready, due, beside=ready, in_full=is_depot)
            for ready, due in self._instance.model.windows[row]
        ]
        return ", ".join(filter(None, texts))

    def time_price(self, cost: float) -> str:
        """Return the cost of a unit of time, by the hour if that unit is known."""
        if not self.seconds:
            return unit_price(cost)
        return f"{unit_price(cost * 3600 / self.seconds)} an hour"

    def lateness_terms(self, row: int) -> str:
        """Return how late a stop may be served and at what price, or "" if its window is hard."""
        lateness = self._instance.model.lateness
        if not lateness or row < self._instance.depots or not lateness.most[row]:
            return ""
        price = f"at {self.time_price(lateness.cost[row])}"
        if lateness.most[row] >= UNLIMITED:
            return price
        return f"up to {self.duration(lateness.most[row])} {price}"

    def distance(self, distance: float) -> str:
        """Return a distance with its unit."""
        return f"{rounded_text(distance, 1)} {self._instance.legend.distance_unit}".strip()

    @property
    def distance_heading(self) -> str:
        """The heading of a column of distances."""
        unit = self._instance.legend.distance_unit
        return f"Distance ({unit})" if unit else "Distance"

    def loads(self, amounts: Sequence[float], capacities: Sequence[float] = ()) -> str:
        """Return a load in all its dimensions, such as "1 pallet, 90 kg", without the zeros."""
        texts = [
            self.load(amount, dimension, capacities[dimension] if capacities else math.inf)
            for dimension, amount in enumerate(amounts)
        ]
        return ", ".join(filter(None, texts))

    def load(self, amount: float, dimension: int, capacity: float = math.inf) -> str:
        """Return a load in one dimension, such as "90 kg" or "90 of 800 kg", or "" for 0."""
        figures = [rounded_text(amount, 3)]
        if figures[0] == "0":
            return ""
        if capacity < UNLIMITED:
            figures.append(rounded_text(capacity, 3))
        unit = self._load_unit(dimension)
        if figures[-1] == "1":
            unit = PLURAL_ENDING.sub("", unit)
        return f"{' of '.join(figures)} {unit}".strip()

    def plan(self, plan: Solution) -> str:
        """Return what tells a plan from the others on its front, such as "3 vehicles"."""
        vehicles = counted(plan.vehicles, "vehicle")
        if plan.risk:
            return f"{vehicles}, {plan.risk.on_time:.1%} on time"
        headings = trade_off_of(self._instance).headings
        if headings.is_time:
            return f"{vehicles}, {headings.measure.lower()} {self.first_objective(plan)}"
        return vehicles

    def first_objective(self, plan: Solution) -> str:
        """Return the value that the front trades against cost, such as the number of vehicles."""
        trade_off = trade_off_of(self._instance)
        value, _ = trade_off.point(plan)
        if trade_off.headings.is_time:
            return self.duration(value)
        return f"{value:.2f}" if isinstance(value, float) else str(value)

    def _load_unit(self, dimension: int) -> str:
        """Return the word after an amount. Without one, several dimensions go by their names."""
        legend = self._instance.legend
        unit = printable(legend.load_words[dimension]) if legend.load_words else ""
        if unit or self._instance.model.loads == 1:
            return unit
        name = self._instance.load_name(dimension)
        in_brackets = re.search(r"\((.+)\)$", name)
        return in_brackets[1] if in_brackets else name.lower()


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 stop" or "2 stops"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def rounded_text(value: float, decimals: int) -> str:
    """Return a number with at most so many decimals, and no trailing zeros."""
    return f"{round(value, decimals) + 0.0:.15g}"  # adding 0.0 turns -0.0 into 0.0


def figure(value: float) -> str:
    """Return a number with two decimals, or a small one with three significant digits."""
    decimals = 2 - math.floor(math.log10(value)) if 0 < value < 0.1 else 2
    return f"{value:.{decimals}f}"


def unit_price(value: float) -> str:
    """Return a price to four significant digits, or in full if it is larger than that."""
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def chance(share: float) -> str:
    """Return a probability as a percentage. One that is not 0 is never shown as 0%."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"
