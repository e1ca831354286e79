"""Times, distances, loads and prices as people read them: rounded, and with their units.

A row is a location's index in the instance, in which the depots come first.
"""

import math
import re
from collections.abc import Sequence

from jaxvrp.errors import printable
from jaxvrp.formats.currencies import with_currency
from jaxvrp.formats.units import required_unit, unit_names
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.trade_offs import trade_off_of

PLURAL_ENDING = re.compile(r"(?<=[a-z]x)es$|(?<=[a-z]{2}[^s])s$")  # as in boxes and pallets
UNLIMITED = 1e20  # a limit of at least this is shown as no limit
EN_DASH = "\u2013"

SECONDS_PER_MINUTE = 60
SECONDS_PER_HOUR = 3600
UNITLESS_DECIMALS = 1  # for times whose unit is unknown
UNITLESS_RESOLUTION = 0.1  # the step between two times with UNITLESS_DECIMALS decimals
# The ends of a span of time are rounded outwards, to steps of five minutes. An end that misses a
# step by less than SPAN_TOLERANCE steps counts as on it.
SPAN_STEP_SECONDS = 300
SPAN_TOLERANCE = 1e-6
LOAD_DECIMALS = 3
LEAST_SHOWN_AS_ONE_PERCENT = 0.005


class Wording:
    """Formats the figures of one instance.

    Times are shown to the minute. Where their unit is unknown, they keep one decimal.

    Attributes:
        clock: How the instance writes times: its `kind` is "number", "time" (of day) or
            "timestamp", and its `unit` is the number of seconds in one unit of time.
        is_time_unit_known: Whether the instance's times can be converted to hours and minutes.
        time_resolution: The step to which times are rounded, in the instance's unit of time.
        distance_unit: The unit in which distances are shown, or "" if it is unknown.
        converts_distances: Whether that unit differs from the instance's own.
    """

    def __init__(self, instance: BaseInstance) -> None:
        legend = instance.legend
        self._instance = instance
        self.clock = legend.clock
        is_unit_set_by_options = legend.timed
        # A benchmark's bare numbers have no unit, but times on a real map always do.
        self.is_time_unit_known = (
            self.clock.kind != "number" or legend.geographic or is_unit_set_by_options
        )
        if self.is_time_unit_known:
            self.time_resolution = SECONDS_PER_MINUTE / self.clock.unit
        else:
            self.time_resolution = UNITLESS_RESOLUTION
        self.distance_unit = legend.shown_distance_unit or legend.distance_unit
        self.converts_distances = self.distance_unit != legend.distance_unit

    @property
    def seconds_per_unit(self) -> float | None:
        """The number of seconds per unit of the instance's time, or None if that is unknown."""
        return self.clock.unit if self.is_time_unit_known else None

    @property
    def time_unit_name(self) -> str:
        """The name of the instance's unit of time, such as "seconds", or "" if it is unknown."""
        seconds = self.seconds_per_unit
        if seconds is None:
            return ""
        for name in unit_names("time"):
            if required_unit(name, "time").in_base_units == seconds:
                return name
        return f"units of {seconds:g} s"

    def rounded_time(self, time: float) -> float:
        """Return a time or a duration rounded as it is shown, in the instance's unit."""
        if not (self.is_time_unit_known and math.isfinite(time)):
            return round(time, UNITLESS_DECIMALS)
        whole_minutes = math.floor(self._in_minutes(time) + 0.5)  # unlike `round`, halves go up
        return whole_minutes * SECONDS_PER_MINUTE / self.clock.unit

    def moment(self, time: float, reference_time: float | None = None) -> str:
        """Return a point in time, such as "08:30", or "" if it is infinite.

        A timestamp also names its date, unless `reference_time` is on the same date.
        """
        if not math.isfinite(time):
            return ""
        text = self.clock.show(self.rounded_time(time))
        if self.clock.kind == "number":
            return text
        if self.clock.kind == "time":
            return _hours_and_minutes(text)

        date, _, time_of_day = text.partition("T")  # a timestamp is in ISO 8601
        if not time_of_day:
            return text  # the date is out of range, and the text says so in words
        if reference_time is not None and self.moment(reference_time).startswith(date):
            return _hours_and_minutes(time_of_day)
        return f"{date} {_hours_and_minutes(time_of_day)}"

    def duration(self, time: float) -> str:
        """Return a length of time, such as "1 h 05 min"."""
        if not self.is_time_unit_known:
            return rounded_text(time, UNITLESS_DECIMALS)
        total_minutes = round(self._in_minutes(self.rounded_time(time)))
        hours, minutes = divmod(total_minutes, 60)
        return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"

    def nonzero_duration(self, time: float) -> str:
        """Return a length of time like `duration`, but never 0, so that any lateness shows."""
        return self.duration(max(time, self.time_resolution))

    def widened_span(self, first: float, last: float, reference_time: float) -> str:
        """Return a span of time, such as "08:25-08:40", with its ends rounded outwards.

        Times of day and timestamps are rounded to five minutes. Bare numbers are rounded to
        `time_resolution`. `reference_time` is as for `moment`.
        """
        if self.clock.kind == "number":
            step = self.time_resolution
        else:
            step = SPAN_STEP_SECONDS / self.clock.unit
        begin = math.floor(first / step + SPAN_TOLERANCE) * step
        end = math.ceil(last / step - SPAN_TOLERANCE) * step
        return self.moment(begin, reference_time) + EN_DASH + self.moment(end, reference_time)

    def window(self, ready: float, due: float, reference_time: float, in_full: bool = False) -> str:
        """Return a time window, such as "08:00-12:00", "by 12:00" or "from 08:00".

        If the window opens no later than the first depot, its opening is left out. `in_full` keeps
        that opening, provided that the window also closes. `reference_time` is as for `moment`.
        """
        opens = self.moment(ready, reference_time)
        closes = self.moment(due, reference_time)
        opens_with_depot = ready <= self._instance.ready[: self._instance.depots].min()
        if opens_with_depot and not (in_full and closes):
            opens = ""
        if opens and closes:
            return opens + EN_DASH + closes
        if closes:
            return f"by {closes}"
        return f"from {opens}" if opens else ""

    def windows(self, row: int) -> str:
        """Return all the time windows of a stop or a depot."""
        is_depot = row < self._instance.depots
        texts = [
            self.window(ready, due, reference_time=ready, in_full=is_depot)
            for ready, due in self._instance.model.windows[row]
        ]
        return ", ".join(filter(None, texts))

    def time_price(self, cost: float) -> str:
        """Return a cost per unit of time, converted to a cost per hour if the unit is known."""
        if not self.is_time_unit_known:
            return self.unit_price(cost)
        return f"{self.unit_price(cost * SECONDS_PER_HOUR / self.clock.unit)} an hour"

    def lateness_allowance(self, row: int) -> str:
        """Return how late a stop may be served and at what price, or "" if its window is hard."""
        lateness = self._instance.model.lateness
        if not lateness or row < self._instance.depots:
            return ""
        max_late = lateness.most[row]
        if not max_late:
            return ""
        if not lateness.cost[row]:
            return "without limit" if max_late >= UNLIMITED else f"up to {self.duration(max_late)}"
        price = self.time_price(lateness.cost[row])
        if max_late >= UNLIMITED:
            return f"at {price}"
        return f"up to {self.duration(max_late)} at {price}"

    def money(self, amount: float) -> str:
        """Return a cost with its currency, such as "$1,290.15" or "-$4.50", if that is known."""
        if amount < 0:
            size = round(-amount, 2)
            return f"-{self.money(size)}" if size else self.money(0)
        amount = abs(amount)  # -0.0 would be written with its sign
        if not self._instance.legend.currency or not math.isfinite(amount):
            return fixed_point_text(amount)
        return self._with_currency(f"{amount:,.2f}")

    def stated_price(self, amount: float) -> str:
        """Return a price that the user gave, such as a prize. A bare number gets no padding."""
        return self.money(amount) if self._instance.legend.currency else rounded_text(amount, 2)

    def unit_price(self, price: float) -> str:
        """Return the price of one hour or one mile, which may need more than two decimals."""
        number = unit_price_text(price)
        if self._instance.legend.currency and float(number) == round(price, 2):
            return self.money(price)
        return self._with_currency(number)

    def cost(self, amount: float) -> str:
        """Return a plan's cost, which is a distance without its unit if nothing has a price."""
        if self._instance.model.priced:
            return self.money(amount)
        return fixed_point_text(self.distance_value(amount))

    def distance_value(self, distance: float) -> float:
        """Return a distance of the instance in the unit in which it is shown."""
        if not self.converts_distances:
            return distance
        instance_unit = required_unit(self._instance.legend.distance_unit, "distance")
        shown_unit = required_unit(self.distance_unit, "distance")
        return distance * instance_unit.in_base_units / shown_unit.in_base_units

    def distance(self, distance: float) -> str:
        """Return a distance of the instance as it is shown, with its unit."""
        return f"{rounded_text(self.distance_value(distance), 1)} {self.distance_unit}".strip()

    @property
    def distance_heading(self) -> str:
        """The heading of a column of distances, whose numbers come from `distance_value`."""
        return with_unit("Distance", self.distance_unit)

    def loads(self, amounts: Sequence[float], capacities: Sequence[float] = ()) -> str:
        """Return a load in all its dimensions, such as "1 pallet, 90 kg", without the zeros."""
        texts = [
            self.load(amount, dimension, capacities[dimension] if capacities else math.inf)
            for dimension, amount in enumerate(amounts)
        ]
        return ", ".join(filter(None, texts))

    def load(self, amount: float, dimension: int, capacity: float = math.inf) -> str:
        """Return a load in one dimension, such as "90 kg" or "90 of 800 kg", or "" for 0."""
        amount_text = rounded_text(amount, LOAD_DECIMALS)
        if amount_text == "0":
            return ""
        if capacity < UNLIMITED:
            capacity_text = rounded_text(capacity, LOAD_DECIMALS)
            return f"{amount_text} of {self._with_load_unit(capacity_text, dimension)}"
        return self._with_load_unit(amount_text, dimension)

    def plan(self, plan: Solution) -> str:
        """Return a label that identifies a plan on its Pareto front, such as "3 vehicles"."""
        vehicles = counted(plan.vehicles, "vehicle")
        if plan.risk:
            return f"{vehicles}, {plan.risk.on_time:.1%} on time"
        headings = trade_off_of(self._instance).headings
        if headings.is_time:  # the first objective is a duration, such as the longest day
            return f"{vehicles}, {headings.measure.lower()} {self.first_objective(plan)}"
        return vehicles

    def first_objective(self, plan: Solution) -> str:
        """Return the value that the front trades against cost, such as the number of vehicles."""
        trade_off = trade_off_of(self._instance)
        value, _cost = trade_off.point(plan)
        if trade_off.headings.is_time:
            return self.duration(value)
        return f"{value:.2f}" if isinstance(value, float) else str(value)

    def _with_currency(self, number: str) -> str:
        return with_currency(number, printable(self._instance.legend.currency))

    def _in_minutes(self, time: float) -> float:
        return time * self.clock.unit / SECONDS_PER_MINUTE

    def _with_load_unit(self, number: str, dimension: int) -> str:
        """Return a number with its unit, such as "1 pallet" or "8 pallets"."""
        unit = self._load_unit(dimension)
        if number == "1":
            unit = PLURAL_ENDING.sub("", unit)
        return f"{number} {unit}".strip()

    def _load_unit(self, dimension: int) -> str:
        """Return the word that follows an amount, such as "kg".

        If there are several load dimensions and this one has no unit, its name is used instead.
        """
        legend = self._instance.legend
        unit = printable(legend.load_words[dimension]) if legend.load_words else ""
        dimension_count = self._instance.model.loads
        if unit or dimension_count == 1:
            return unit
        name = self._instance.load_name(dimension)
        unit_in_brackets = re.search(r"\((.+)\)$", name)  # as in "Weight (kg)"
        return unit_in_brackets[1] if unit_in_brackets else name.lower()


def _hours_and_minutes(time_of_day: str) -> str:
    """Return "08:30" for a text such as "08:30:15" or "08:30:15+02:00"."""
    hours, minutes, *_ = time_of_day.split(":")
    return f"{hours}:{minutes}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 stop" or "2 stops"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def with_unit(label: str, unit: str | None) -> str:
    """Return a heading such as "makespan (s)", or only the label if the unit is unknown."""
    return f"{label} ({unit})" if unit else label


def rounded_text(value: float, decimals: int) -> str:
    """Return a number with at most so many decimals and no trailing zeros, such as "12.5"."""
    return f"{round(value, decimals) + 0.0:.15g}"  # adding 0.0 turns -0.0 into 0.0


def fixed_point_text(value: float) -> str:
    """Return a total with exactly two decimals, such as "12.50", so that totals line up.

    A positive value below 0.1 gets three significant digits instead, such as "0.0125".
    """
    decimals = 2 - math.floor(math.log10(value)) if 0 < value < 0.1 else 2
    return f"{value:.{decimals}f}"


def unit_price_text(value: float) -> str:
    """Return a price to four significant digits, or as a whole number from 1000 upwards."""
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def chance_text(probability: float) -> str:
    """Return a probability as a percentage. One that is not 0 is never shown as 0%."""
    return "<1%" if 0 < probability < LEAST_SHOWN_AS_ONE_PERCENT else f"{probability:.0%}"
