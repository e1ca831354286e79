"""The trade-offs that a Pareto front can show: one measure of a plan against its cost.

A `TradeOff` says what a point of the front is, which plans the front keeps and reports, and which
fleet size to search next. There are five: `FleetSize`, `PartialPlans`, `LongestDay`, `Punctuality`
and `ChosenObjectives`.

The module uses these terms:

- measure: a front's first objective, such as the number of vehicles. Cost is the second.
- shortfall: the total priority and the number of the stops that a partial plan leaves out.
- high-value stop: an optional stop that some vehicle can serve, and that is worth so much that it
  should be served if at all possible.
- fleet reduction: a search that tries to fit the stops into a given number of vehicles.
- day: a route's duration, which is its driver's working day.
- exact front: one that was found by enumeration, and so is known to be optimal.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.reasons import NO_ROOM

ROUNDING = 1e-12  # two costs or durations that differ by a smaller share than this are a tie
# The checker lets a route exceed its duration limit by TOLERANCE. This margin is safely larger.
DURATION_MARGIN = 4 * TOLERANCE
# The search's simulation is too small to tell apart expected numbers of late stops below this.
NEGLIGIBLE_LATE_STOPS = 0.02
MAX_PLANS_SHOWN = 8  # a front of the longest day or of punctuality is thinned to this many plans


class Rank(NamedTuple):
    """The sort key of a plan, in which less is better.

    The first two fields are zero unless partial plans are allowed.
    """

    priority_missed: float  # the total priority of the unassigned stops
    stops_missed: int  # the number of unassigned stops
    cost: float

    @property
    def shortfall(self) -> tuple[float, int]:
        """The part of the rank that takes precedence over cost."""
        return self.priority_missed, self.stops_missed

    def beats(self, rival: "Rank") -> bool:
        """Return whether this rank is better than the rival by more than a rounding error."""
        return self < rival._replace(cost=rival.cost * (1 - ROUNDING))


class MeasuredPlan(Protocol):
    """A plan with the measures that a front can show: a `Solution` or an `ArchivedPlan`."""

    @property
    def vehicles(self) -> int: ...
    @property
    def longest_day(self) -> float: ...
    @property
    def late_stops(self) -> float: ...
    @property
    def cost(self) -> float: ...


class ArchivedPlan(NamedTuple):
    """A feasible plan, as the search keeps it in its archive of the best plans found."""

    vehicles: int
    score: float  # its cost, plus the penalties for its unassigned stops
    tour: np.ndarray  # all its routes in one array, separated by zeros
    rank: Rank
    vehicle_types: list[int]  # the vehicle type of each route
    longest_day: float = 0.0  # the search for the classic VRPTW does not compute it
    missed_count: int = 0  # the number of high-value stops that it leaves unassigned
    serves_all: bool = True  # whether it serves every stop that some vehicle can serve
    late_stops: float = 0.0  # the mean number of late stops in the search's simulation

    @property
    def cost(self) -> float:
        return self.rank.cost


Front = tuple[ArchivedPlan, ...]


class Aim(NamedTuple):
    """The target of the next fleet reduction.

    Attributes:
        base_plan: The plan of the front from which the reduction starts. It is the one whose fleet
            size was hardest to achieve, which is usually the smallest fleet that serves all stops.
        fleet_size: The number of vehicles to fit the stops into, or None for no reduction.
        missed_count: The number of high-value stops that even the best plan leaves unassigned.
        requires_high_value_stops: Whether the reduction treats high-value stops as required.
    """

    base_plan: ArchivedPlan
    fleet_size: int | None
    missed_count: int = 0
    requires_high_value_stops: bool = True


class Headings(NamedTuple):
    """The words with which reports and plots describe a trade-off."""

    measure: str  # the name of the first objective
    saving: str  # completes the question "What does a ... cost?"
    first_plan: str  # what distinguishes the first plan of the front
    premium: str  # the heading of the column with the extra cost of a saving
    is_time: bool = False  # whether the measure is a length of time, and not a count


def trade_off_of(instance: BaseInstance) -> "TradeOff":
    """Return the trade-off that the front of this instance shows."""
    if instance.model.objectives:
        return ChosenObjectives(instance)
    if instance.model.trade == "day":
        return LongestDay(instance)
    if instance.model.trade == "punctuality":
        return Punctuality(instance)
    if instance.model.optional.any():
        return PartialPlans(instance)
    return FleetSize(instance)


def just_below(day: float) -> float:
    """Return a limit on route duration that only just rules out a route lasting `day`.

    The margin exceeds the checker's tolerance and any rounding error.
    """
    return day - DURATION_MARGIN - ROUNDING * day


class TradeOff(ABC):
    """The rules of one type of Pareto front.

    A front is sorted by its measure, so its last plan is the best by rank: the cheapest of those
    with the least shortfall. The search passes fronts of `ArchivedPlan`, and the reports pass
    fronts of `Solution`.
    """

    trade: ClassVar[str]  # the value of the option `trade` that selects it
    headings: ClassVar[Headings]
    # Whether route duration is an objective. The same routes with other vehicle types may then
    # be another point of the front.
    counts_duration: ClassVar[bool] = False
    # Whether the front includes fleets that are too small to serve every stop.
    shows_smaller_fleets: ClassVar[bool] = False
    # Whether vehicles leave the depot with time in hand, and not as late as they can.
    leaves_early: ClassVar[bool] = False
    # Whether vehicles leave as the depot opens, even if they must then wait.
    leaves_at_opening: ClassVar[bool] = False
    # Whether a search that was given no budget may end early, once it has converged.
    ends_when_converged: ClassVar[bool] = True

    def __init__(self, instance: BaseInstance) -> None:
        self._instance = instance
        self._model = instance.model

    @abstractmethod
    def point(self, plan: MeasuredPlan) -> tuple[float, ...]:
        """Return the plan's two objectives: its measure and its cost."""

    def shortfall(self, unserved: Sequence[int]) -> tuple[float, int]:
        """Return the total priority and the number of the unserved stops.

        Partial plans rank by these before cost. Both are zero if partial plans are not allowed.
        """
        if not self._model.partial:
            return 0.0, 0
        return float(self._model.priority[list(unserved)].sum()), len(unserved)

    # The search calls the following methods.

    @abstractmethod
    def with_plan(self, front: Front, new: ArchivedPlan) -> Front:
        """Return the front with the new plan added, and the plans that it dominates removed.

        If the new plan adds nothing, return the same object.
        """

    @abstractmethod
    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        """Return the target of the next fleet reduction, for a front that is not empty.

        `weighs_prizes` says that some prizes are so low that leaving their stops out may pay.
        """

    def smallest_fleet_shown(self, front: Front) -> int:
        """Return the smallest fleet size that the front should show."""
        return 0

    @abstractmethod
    def insertion_limits(self, front: Front, plan: ArchivedPlan) -> tuple[int, float]:
        """Return the limits on fleet size and route duration for adding stops to a plan.

        Before a plan is reported, every unassigned stop that fits these limits is inserted.
        """

    @abstractmethod
    def shown(self, front: Front, is_exact: bool) -> Front:
        """Return the plans of the front that the result holds."""

    # The reports call the following methods.

    def serving_most(self, front: Sequence[Solution]) -> list[Solution]:
        """Return the plans of the front that have the least shortfall."""
        if not front:
            return []
        best_plan = front[-1]
        least = self.shortfall(list(best_plan.unserved))
        return [plan for plan in front if self.shortfall(list(plan.unserved)) == least]

    @abstractmethod
    def main_plan(self, front: Sequence[Solution]) -> Solution:
        """Return the plan to use if the user does not choose one."""

    @abstractmethod
    def premium(self, front: Sequence[Solution], at: int) -> tuple[Solution, int]:
        """Return a cheaper plan to compare `front[at]` with, and a divisor for the extra cost.

        For example, the divisor is 2 if `front[at]` has two vehicles fewer than the cheaper plan,
        so that a report shows the extra cost per vehicle saved.
        """

    @abstractmethod
    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        """Return the lower bound on the fleet size to report, and a sentence about the front.

        `bound` is the lower bound that was known before the search.
        """


class FleetSize(TradeOff):
    """Vehicles against cost: the cheapest plan for each useful number of vehicles."""

    trade = "fleet"
    headings = Headings(
        measure="Vehicles",
        saving="vehicle fewer",
        first_plan="smallest fleet",
        premium="Extra per vehicle saved",
    )

    def point(self, plan: MeasuredPlan) -> tuple[float, ...]:
        return plan.vehicles, plan.cost

    def with_plan(self, front: Front, new: ArchivedPlan) -> Front:
        if any(old.vehicles <= new.vehicles and not new.rank.beats(old.rank) for old in front):
            return front
        with_fewer_vehicles = [old for old in front if old.vehicles < new.vehicles]
        with_better_rank = [old for old in front if old.rank.beats(new.rank)]
        return (*with_fewer_vehicles, new, *with_better_rank)

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        smallest_plan = front[0]
        return Aim(smallest_plan, fleet_size=smallest_plan.vehicles - 1)

    def insertion_limits(self, front: Front, plan: ArchivedPlan) -> tuple[int, float]:
        # Only the largest fleet may grow. Any other plan would move to another point of the front.
        fleet_size = self._instance.fleet_limit if plan is front[-1] else plan.vehicles
        return fleet_size, np.inf

    def shown(self, front: Front, is_exact: bool) -> Front:
        return tuple(plan for plan in front if plan.vehicles <= self._instance.fleet_limit)

    def main_plan(self, front: Sequence[Solution]) -> Solution:
        """Return the plan with the smallest fleet among those that serve the most.

        Return the cheapest plan instead if prizes decide which stops are served, or if the instance
        came from VROOM, which minimises cost.
        """
        if self._instance.legend.vroom or self._prizes_decide_service:
            return front[-1]  # the cheapest
        return self.serving_most(front)[0]

    def premium(self, front: Sequence[Solution], at: int) -> tuple[Solution, int]:
        next_larger = front[at + 1]
        return next_larger, next_larger.vehicles - front[at].vehicles

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        smallest = front[0].vehicles
        if smallest == bound or is_exact:
            return smallest, f"The fleet of {smallest} meets the lower bound: none smaller exists."
        return bound, f"The lower bound on the fleet is {bound}."

    @property
    def _prizes_decide_service(self) -> bool:
        """Whether prizes alone decide which optional stops are served."""
        return bool(self._model.prize.any()) and not self._model.partial


class PartialPlans(FleetSize):
    """Vehicles against cost, where stops may be left unassigned.

    Very small fleets are then feasible too, so the front needs a lower end. That end is
    `Model.fewer` vehicles below the anchor. The anchor is the plan with the smallest fleet among
    those with the least shortfall. If prizes decide which stops are served, the anchor is the
    cheapest plan instead. The front also keeps every plan that serves all stops, however small.
    """

    shows_smaller_fleets = True

    def with_plan(self, front: Front, new: ArchivedPlan) -> Front:
        extended = super().with_plan(front, new)
        smallest_shown = self.smallest_fleet_shown(extended)
        kept = tuple(plan for plan in extended if plan.vehicles >= smallest_shown)
        return kept if any(plan is new for plan in kept) else front

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        """Return the next target, which is usually one vehicle fewer than the base plan has.

        If the anchor still misses high-value stops, they must first be fitted into the whole fleet.
        """
        anchor = self._find_anchor(front)
        reaches_lower_end = front[0].vehicles <= self.smallest_fleet_shown(front)
        # Without `partial`, some stops may be required, and they can keep the fleet from shrinking.
        is_held_up_by_required_stops = not (self._model.partial or reaches_lower_end)
        if is_held_up_by_required_stops:
            base_plan = front[0]
        elif weighs_prizes:
            base_plan = anchor
        else:
            base_plan = next((plan for plan in front if plan.serves_all), anchor)

        if anchor.missed_count:
            return Aim(
                base_plan, fleet_size=self._instance.fleet_limit, missed_count=anchor.missed_count
            )
        if reaches_lower_end and weighs_prizes:
            return Aim(base_plan, fleet_size=None)
        one_vehicle_fewer = base_plan.vehicles - 1
        return Aim(
            base_plan,
            fleet_size=one_vehicle_fewer,
            requires_high_value_stops=not is_held_up_by_required_stops,
        )

    def smallest_fleet_shown(self, front: Front) -> int:
        if not front:
            return 0
        below_anchor = self._find_anchor(front).vehicles - self._model.fewer
        fleets_serving_all = [plan.vehicles for plan in front if plan.serves_all]
        return max(min([below_anchor, *fleets_serving_all]), 1)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        """Return a lower bound for the stops that the main plan serves, and a sentence about it."""
        plan = self.main_plan(front)
        if self._model.partial and is_exact:
            bound = plan.vehicles
        elif self._model.partial and NO_ROOM in plan.unserved.values():
            # The given bound counts stops for which the plan had no room, so only a trivial one
            # holds: a plan that uses any vehicle needs at least one.
            bound = min(plan.vehicles, 1)
        stop_count = self._instance.customers
        served_count = stop_count - len(plan.unserved)
        return bound, f"A fleet of {plan.vehicles} serves {served_count:,} of {stop_count:,} stops."

    def _find_anchor(self, front: Front) -> ArchivedPlan:
        if self._prizes_decide_service:
            return front[-1]
        least_shortfall = front[-1].rank.shortfall
        return next(plan for plan in front if plan.rank.shortfall == least_shortfall)


class ChosenObjectives(FleetSize):
    """Two or more objectives that the user chose, for the classic VRPTW.

    The front is sorted by the first objective, then by the second, and so on. So its last plan need
    not be the cheapest. `ObjectiveArchive` keeps it during the search, and calls none of the
    search's methods of this class.
    """

    trade = "objectives"
    leaves_at_opening = True
    ends_when_converged = False  # with many objectives, a front hardly ever stops changing

    def point(self, plan: Any) -> tuple[float, ...]:
        """Return the objectives of a `Solution`, in the order in which they were chosen."""
        return tuple(plan.objectives.values())

    def main_plan(self, front: Sequence[Solution]) -> Solution:
        """Return the plan that is best in the first objective."""
        return front[0]

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        size = "1 plan" if len(front) == 1 else f"{len(front):,} plans"
        if len(front) == self._model.max_plans:
            size += ", which is the limit set by max_plans"
        if "vehicles" not in front[0].objectives:
            return bound, f"The front has {size}."
        smallest_plan = min(front, key=lambda plan: plan.vehicles)
        bound, sentence = super().conclusion([smallest_plan], bound, is_exact)
        return bound, f"The front has {size}. {sentence}"


class ContinuousTradeOff(TradeOff):
    """A trade-off whose measure is a real number, and whose plans may all use the whole fleet.

    The front holds every plan that no other beats on both objectives, but the result shows only a
    few. Among partial plans, it keeps only those that serve the most.
    """

    # The search cools over its whole budget, and gains most towards the end.
    ends_when_converged = False

    def with_plan(self, front: Front, new: ArchivedPlan) -> Front:
        if any(self._is_as_good(old, new) for old in front):
            return front
        kept = [old for old in front if not self._is_as_good(new, old)]
        return tuple(sorted([*kept, new], key=self.point))

    def aim(self, front: Front, weighs_prizes: bool) -> Aim:
        cheapest_plan = front[-1]
        return Aim(cheapest_plan, fleet_size=None, missed_count=cheapest_plan.missed_count)

    def main_plan(self, front: Sequence[Solution]) -> Solution:
        """Return the plan with the lowest measure."""
        return front[0]

    def premium(self, front: Sequence[Solution], at: int) -> tuple[Solution, int]:
        """Return the cheapest plan and the divisor 1, so that the whole extra cost is shown."""
        return front[-1], 1

    def _is_as_good(self, plan: ArchivedPlan, rival: ArchivedPlan) -> bool:
        """Return whether the plan dominates or equals the rival, up to rounding errors."""
        if plan.rank.shortfall != rival.rank.shortfall:
            return plan.rank < rival.rank
        is_as_cheap = plan.cost <= rival.cost * (1 + ROUNDING)
        measure, _ = self.point(plan)
        rival_measure, _ = self.point(rival)
        return is_as_cheap and just_below(measure) < rival_measure

    def _thin_out(self, front: Front) -> Front:
        """Drop the plans that add the least hypervolume, until few are left. Both ends stay."""
        plans = list(front)
        while len(plans) > MAX_PLANS_SHOWN:
            measures, costs = np.transpose([self.point(plan) for plan in plans])
            # These arrays cover only the inner plans, so their index 0 stands for `plans[1]`.
            gaps_to_next = np.diff(self._rescale(measures))[1:]
            savings_over_previous = -np.diff(costs)[:-1]
            contributions = gaps_to_next * savings_over_previous
            del plans[1 + int(contributions.argmin())]
        return tuple(plans)

    def _rescale(self, measures: np.ndarray) -> np.ndarray:
        """Return the measures on the scale over which the plans shown should be spread."""
        return measures


class LongestDay(ContinuousTradeOff):
    """The duration of the longest route against cost."""

    trade = "day"
    headings = Headings(
        measure="Longest day",
        saving="shorter day",
        first_plan="shortest day",
        premium="Over the cheapest",
        is_time=True,
    )
    counts_duration = True

    def point(self, plan: MeasuredPlan) -> tuple[float, float]:
        return plan.longest_day, plan.cost

    def insertion_limits(self, front: Front, plan: ArchivedPlan) -> tuple[int, float]:
        # A longer day would move a plan along the front. Only the cheapest may go that way, unless
        # plans are partial, where serving more stops comes first.
        may_get_longer = self._model.partial or plan is front[-1]
        duration_limit = np.inf if may_get_longer else plan.longest_day
        return self._instance.fleet_limit, duration_limit

    def shown(self, front: Front, is_exact: bool) -> Front:
        return front if is_exact else self._thin_out(front)

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        fleet_limit = self._instance.fleet_limit
        sentence = f"The fleet has {fleet_limit} vehicles."
        if fleet_limit == self._instance.customers and fleet_limit > 1:
            sentence += " That is one for each stop; --vehicles limits it."
        return bound, sentence


class Punctuality(ContinuousTradeOff):
    """The expected number of late stops against cost."""

    trade = "punctuality"
    headings = Headings(
        measure="Late stops",
        saving="more punctual day",
        first_plan="most punctual plan",
        premium="Over the cheapest",
    )
    leaves_early = True

    def point(self, plan: MeasuredPlan) -> tuple[float, float]:
        return plan.late_stops, plan.cost

    def insertion_limits(self, front: Front, plan: ArchivedPlan) -> tuple[int, float]:
        return self._instance.fleet_limit, np.inf

    def shown(self, front: Front, is_exact: bool) -> Front:
        """Return a few plans, evenly spread over the logarithm of the late stops.

        Of the plans whose lateness is negligible, only the cheapest is shown.
        """
        punctual_count = sum(plan.late_stops <= NEGLIGIBLE_LATE_STOPS for plan in front)
        first_shown = max(punctual_count - 1, 0)
        return self._thin_out(front[first_shown:])

    def conclusion(self, front: Sequence[Solution], bound: int, is_exact: bool) -> tuple[int, str]:
        return bound, ""

    def _rescale(self, measures: np.ndarray) -> np.ndarray:
        return np.log(measures + NEGLIGIBLE_LATE_STOPS)
