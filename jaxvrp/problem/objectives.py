"""What a front sets against cost: its points, how plans rank, and which fleets to search."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.reasons import NO_ROOM

ROUNDING = 1e-12  # a plan that is cheaper by a smaller share than this is a tie
NEGLIGIBLE = 0.02  # late stops in a day; the search sees too few days to tell fewer apart
DAYS_SHOWN = 8  # plans of a front of the longest day


class Rank(NamedTuple):
    """The less the better. The first two count only where any stop may be left out."""

    priority_missed: float
    stops_missed: int
    cost: float

    def beats(self, other: "Rank") -> bool:
        return self < other._replace(cost=other.cost * (1 - ROUNDING))


class Plan(Protocol):
    """A `Solution`, or the archive's `Record` of one."""

    @property
    def vehicles(self) -> int: ...
    @property
    def longest_day(self) -> float: ...
    @property
    def late_stops(self) -> float: ...
    @property
    def cost(self) -> float: ...


class Record(NamedTuple):
    """A feasible plan, as the archive keeps it."""

    vehicles: int
    score: float  # its cost, with the worth of the stops that it leaves out
    tour: np.ndarray
    rank: Rank
    kinds: list[int]
    longest_day: float = 0.0  # the plain problem's search does not work it out
    missed: int = 0  # stops that it leaves out, though they should be served if they can
    serves_all: bool = True  # whom a vehicle could
    late_stops: float = 0.0  # expected, on the days that the search sees

    @property
    def cost(self) -> float:
        return self.rank.cost


Front = tuple[Record, ...]


class Aim(NamedTuple):
    """What to search for next."""

    tightest: Record  # the plan whose fleet is the hardest to manage with
    fleet: int | None  # that the stops should be fitted into, if any
    missed: int = 0  # by the best plan, of the stops that should be served if they can
    for_all: bool = True  # those must be served by that fleet too


class Headings(NamedTuple):
    measure: str  # of a point's first figure
    saving: str  # as in "What does a vehicle fewer cost?"
    first_plan: str  # what the front begins with
    premium: str  # of the column that says what that saving costs
    is_time: bool = False  # the measure is a length of time, and not a count


def objective_of(stops: Stops) -> "FleetSize":
    if stops.model.trade == "day":
        return LongestDay(stops)
    if stops.model.trade == "punctuality":
        return Punctuality(stops)
    return Partial(stops) if stops.model.optional.any() else FleetSize(stops)


def just_below(day: float) -> float:
    """The longest limit that rules this day out."""
    return day - 4 * TOLERANCE - 1e-12 * day


class FleetSize:
    """The cheapest plan for each useful number of vehicles. The other objectives amend this."""

    trade = "fleet"
    headings = Headings("Vehicles", "vehicle fewer", "smallest fleet", "Extra per vehicle saved")
    counts_the_day = False  # so the same routes with other vehicles may be another point
    shows_smaller_fleets = False  # than serve everybody
    leaves_early = False  # a vehicle leaves in good time, and not as late as it can
    settles = True  # a search that has stopped gaining may end

    def __init__(self, stops: Stops) -> None:
        self._stops = stops
        self._model = stops.model

    def point(self, plan: Plan) -> tuple[float, float]:
        return plan.vehicles, plan.cost

    def shortfall(self, unserved: Sequence[int]) -> tuple[float, int]:
        """The priority and the stops that a partial plan misses, by which it ranks before cost."""
        if not self._model.partial:
            return 0.0, 0
        return float(self._model.priority[list(unserved)].sum()), len(unserved)

    def serving_most(self, front: Sequence[Solution]) -> list[Solution]:
        shortfalls = [self.shortfall(list(plan.unserved)) for plan in front]
        return [plan for plan, own in zip(front, shortfalls, strict=True) if own == shortfalls[-1]]

    def main_plan(self, front: Sequence[Solution]) -> Solution:
        """The smallest fleet that serves the most; with prizes or for VROOM, the cheapest plan."""
        if self._stops.legend.vroom or self._trades_prizes:
            return front[-1]
        return self.serving_most(front)[0]

    def premium(self, front: Sequence[Solution], at: int) -> tuple[Solution, int]:
        """The plan that this one is compared with, and how many savings share the extra cost."""
        larger = front[at + 1]
        return larger, larger.vehicles - front[at].vehicles

    def with_plan(self, front: Front, new: Record) -> Front:
        """Fewest vehicles first. It is the same front if the plan adds nothing."""
        if any(old.vehicles <= new.vehicles and not new.rank.beats(old.rank) for old in front):
            return front
        smaller = [old for old in front if old.vehicles < new.vehicles]
        better = [old for old in front if old.rank.beats(new.rank)]
        return (*smaller, new, *better)

    def floor(self, front: Front) -> int:
        """The front shows no smaller fleet."""
        return 0

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        """`weighs_prizes` says that some stops may well be worth leaving out."""
        return Aim(front[0], front[0].vehicles - 1)

    def room_for_more(self, front: Front, plan: Record) -> tuple[int, float]:
        """The fleet and the day within which no further stop may fit into a reported plan."""
        return self._stops.fleet_limit if plan is front[-1] else plan.vehicles, np.inf

    def shown(self, front: Front, is_exact: bool) -> Front:
        return tuple(plan for plan in front if plan.vehicles <= self._stops.fleet_limit)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        """The best lower bound on the fleet, given this one, and a sentence on the front."""
        smallest = front[0].vehicles
        if smallest == bound or is_exact:
            return smallest, f"The fleet of {smallest} meets the lower bound: none smaller exists."
        return bound, f"The lower bound on the fleet is {bound}."

    @property
    def _trades_prizes(self) -> bool:
        return bool(self._model.prize.any()) and not self._model.partial


class Partial(FleetSize):
    """Where stops may be left out, any small fleet is feasible.

    So the front ends `fewer` sizes below its anchor: the smallest fleet that serves the most, or
    with prizes the cheapest. It always reaches the smallest fleet that serves everybody.
    """

    shows_smaller_fleets = True

    def with_plan(self, front: Front, new: Record) -> Front:
        whole = super().with_plan(front, new)
        floor = self.floor(whole)
        kept = tuple(plan for plan in whole if plan.vehicles >= floor)
        return kept if any(plan is new for plan in kept) else front

    def floor(self, front: Front) -> int:
        if not front:
            return 0
        serving_all = [plan.vehicles for plan in front if plan.serves_all]
        return max(min([self._anchor(front).vehicles - self._model.fewer, *serving_all]), 1)

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        anchor = self._anchor(front)
        reaches_floor = front[0].vehicles <= self.floor(front)
        if not (self._model.partial or reaches_floor):  # stops that must be served hold it up
            tightest = front[0]
        elif weighs_prizes:
            tightest = anchor
        else:
            tightest = next((plan for plan in front if plan.serves_all), anchor)
        if anchor.missed:
            return Aim(tightest, self._stops.fleet_limit, anchor.missed)
        if reaches_floor and weighs_prizes:
            return Aim(tightest, None)
        return Aim(tightest, tightest.vehicles - 1, for_all=self._model.partial or reaches_floor)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        """A partial plan's bound is for all that it serves."""
        plan = self.main_plan(front)
        if self._model.partial and is_exact:
            bound = plan.vehicles
        elif self._model.partial and NO_ROOM in plan.unserved.values():
            bound = min(plan.vehicles, 1)
        stops = self._stops.customers
        served = stops - len(plan.unserved)
        return bound, f"A fleet of {plan.vehicles} serves {served:,} of {stops:,} stops."

    def _anchor(self, front: Front) -> Record:
        if self._trades_prizes:
            return front[-1]
        return next(plan for plan in front if plan.rank[:2] == front[-1].rank[:2])


class LongestDay(FleetSize):
    """Every plan that no other beats on both its longest day and its cost, the shortest day first.

    Of partial plans it keeps only those that serve the most.
    """

    trade = "day"
    headings = Headings("Longest day", "shorter day", "shortest day", "Over the cheapest", True)
    counts_the_day = True
    settles = False  # its search cools with the budget, and gains most as that ends

    def point(self, plan: Plan) -> tuple[float, float]:
        return plan.longest_day, plan.cost

    def main_plan(self, front: Sequence[Solution]) -> Solution:
        return front[0]

    def premium(self, front: Sequence[Solution], at: int) -> tuple[Solution, int]:
        return front[-1], 1

    def with_plan(self, front: Front, new: Record) -> Front:
        if any(self._is_as_good(old, new) for old in front):
            return front
        kept = [old for old in front if not self._is_as_good(new, old)]
        return tuple(sorted([*kept, new], key=self.point))

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        return Aim(front[-1], None, front[-1].missed)

    def room_for_more(self, front: Front, plan: Record) -> tuple[int, float]:
        is_free = self._model.partial or plan is front[-1]
        return self._stops.fleet_limit, np.inf if is_free else plan.longest_day

    def shown(self, front: Front, is_exact: bool) -> Front:
        """Both ends, and between them those that add the most hypervolume. If exact, all."""
        shown = list(front)
        while len(shown) > DAYS_SHOWN and not is_exact:
            days, costs = np.transpose([self.point(plan) for plan in shown])
            gains = np.diff(days)[1:] * -np.diff(costs)[:-1]
            del shown[1 + int(gains.argmin())]
        return tuple(shown)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        limit = self._stops.fleet_limit
        sentence = f"The fleet has {limit} vehicles."
        if limit == self._stops.customers > 1:
            sentence += " That is one for each stop; --vehicles limits it."
        return bound, sentence

    def _is_as_good(self, one: Record, other: Record) -> bool:
        if one.rank[:2] != other.rank[:2]:
            return one.rank < other.rank
        as_cheap = one.cost <= other.cost * (1 + ROUNDING)
        return as_cheap and just_below(self.point(one)[0]) < self.point(other)[0]


class Punctuality(LongestDay):
    """The same for the stops that are expected to be late, the most punctual plan first."""

    trade = "punctuality"
    headings = Headings(
        "Late stops", "more punctual day", "most punctual plan", "Over the cheapest"
    )
    counts_the_day = False
    leaves_early = True

    def point(self, plan: Plan) -> tuple[float, float]:
        return plan.late_stops, plan.cost

    def room_for_more(self, front: Front, plan: Record) -> tuple[int, float]:
        return self._stops.fleet_limit, np.inf

    def shown(self, front: Front, is_exact: bool) -> Front:
        """Evenly spread over the logarithm of the late stops, as far as that tells plans apart."""
        is_worth_it = [plan.late_stops <= NEGLIGIBLE for plan in front]
        shown = list(front[max(sum(is_worth_it) - 1, 0) :])
        while len(shown) > DAYS_SHOWN:
            late, costs = np.transpose([self.point(plan) for plan in shown])
            gains = np.diff(np.log(late + NEGLIGIBLE))[1:] * -np.diff(costs)[:-1]
            del shown[1 + int(gains.argmin())]
        return tuple(shown)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        return bound, ""
