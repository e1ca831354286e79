"""Moving one stop: the routes that could take it, and the search for the best of them.

A *gap* is a position in the part of a route that is ahead, counted without the stop and without the
other end of its shipment, which is its *partner*. One gap gives several candidate routes if there
is a choice of positions for the partner, or of depots at which to load the stop's goods.

Evaluating a route is slow. So candidates are evaluated in the order of a lower bound on their cost,
until none of the others can be better.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jaxvrp.editing.draft import PlanDraft
from jaxvrp.editing.estimates import RouteEstimator
from jaxvrp.editing.outcome import EditOutcome, new_violations, outcome_of
from jaxvrp.editing.timed_route import TimedRoute
from jaxvrp.errors import InputError, printable
from jaxvrp.problem import reasons
from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION

MAX_OPTIONS_PER_VEHICLE = 2
BOUND_TOLERANCE = 1e-4  # a bound must show more excess than this, so that it is no rounding error
# The best position is always found. The search for the runners-up ends after this many evaluations
# for each option that is wanted, provided that it has found enough.
EVALUATIONS_PER_OPTION = 4
# Of the candidates that are certain to break a rule, this many are evaluated for each option.
VIOLATING_EVALUATIONS_PER_OPTION = 2


class InsertionOption(NamedTuple):
    """A position to which a stop could move.

    Attributes:
        vehicle: The name of the vehicle.
        index: The position in its present route before which the stop would go.
        cost_change: What the move would do to the plan's cost.
        violations: The violations that it would cause or worsen, such as "Van 2 is overloaded by
            5 kg; it holds 800 kg".
        added_lateness: What it would do to the total time by which stops are served after their
            windows, in the instance's unit of time. It is negative if lateness falls.
    """

    vehicle: str
    index: int  # type: ignore[assignment]  # it hides the method of a tuple
    cost_change: float
    violations: list[str]
    added_lateness: float


class InsertionCandidate(NamedTuple):
    """A route that could take the stop, before it is evaluated."""

    lacks_skill: bool
    excess: float  # 0 unless the route is certain to break a rule anew
    cost_bound: float  # a lower bound on the change in the plan's cost
    target: TimedRoute  # the vehicle's present route
    gap: int
    ahead: list[int]


class EvaluatedInsertion(NamedTuple):
    """A gap in a vehicle's present route, and the outcome of putting the stop there."""

    target: TimedRoute
    gap: int
    outcome: EditOutcome


class StopMove:
    """The ways in which one stop of a plan can move. The stop must still be open."""

    def __init__(self, draft: PlanDraft, estimator: RouteEstimator, row: int) -> None:
        self._draft = draft
        self._day = draft.day
        self._instance = draft.day.instance
        self._estimator = estimator
        self._row = row
        self._day.require_open(row)
        partner = self._instance.model.partners.get(row)
        self._partner = partner if partner is not None and self._day.is_open(partner) else None
        self._moved_rows = [row] if self._partner is None else [row, self._partner]
        self._source = draft.route_serving(row)
        self._removals = {}  # by vehicle name, the outcome of taking the stops off that vehicle
        self._prize = 0.0  # of the stops that are now unserved
        for moved_row in self._moved_rows:
            route = draft.route_serving(moved_row)
            if route is None:
                self._prize += self._instance.model.prize.item(moved_row)
            else:
                shortened = self._day.edited_route(route.vehicle, self._others(route))
                self._removals[route.vehicle.name] = outcome_of(route, shortened)

    def removal(self, except_from: str | None = None) -> EditOutcome:
        """Return the outcome for the routes that lose the stop or its partner, without prizes."""
        outcome = EditOutcome([], 0.0, [])
        for name, removal in self._removals.items():
            if name != except_from:
                outcome = outcome.plus(removal)
        return outcome

    def require_position(self) -> None:
        """Raise an `InputError` if the stop or its partner is not on the map."""
        for row in self._moved_rows:
            if UNKNOWN_POSITION in self._instance.model.skills[row]:
                raise InputError(
                    f"{self._instance.label(row)} cannot be put on a route, because its "
                    f"{reasons.NO_POSITION}; add them to the orders"
                )

    def gap_at(self, target: TimedRoute, index: int) -> int:
        """Return the gap before the entry of a route with this index."""
        return sum(row not in self._moved_rows for row in target.rows[target.begun_count : index])

    def index_of(self, target: TimedRoute, gap: int) -> int:
        """Return the index of the entry of a route that follows this gap."""
        indices = range(target.begun_count, len(target.rows))
        staying = [index for index in indices if target.rows[index] not in self._moved_rows]
        return [*staying, len(target.rows)][gap]

    def best_on(self, target: TimedRoute, gap: int | None) -> EditOutcome:
        """Return the best outcome on one vehicle, in one gap or in any, or raise if none exists."""
        self._day.require_available(target.vehicle, self._row)
        gaps = self._all_gaps(target) if gap is None else [gap]
        candidates = self._candidates(target, gaps)
        if not candidates:
            raise InputError(
                f"{printable(target.vehicle.name)} has loaded without the goods for "
                f"{self._instance.label(self._row)}, and cannot reload; choose a vehicle that has "
                "yet to leave, or one that can reload"
            )
        best = self._search(candidates, count=1)
        if best:
            return best[0].outcome
        return self._evaluate(candidates[0]).require_roads()

    def best_positions(self, targets: Iterable[TimedRoute], count: int) -> list[EvaluatedInsertion]:
        """Return the best gaps on these vehicles, other than the one that the stop is in."""
        candidates = []
        for target in targets:
            try:
                self._day.require_available(target.vehicle, self._row)
            except InputError:
                continue
            gaps = self._all_gaps(target)
            if target is self._source:
                gaps.remove(self.gap_at(target, target.rows.index(self._row)))
            candidates += self._candidates(target, gaps)
        # Repeat the choice within each gap as a move makes it, so that both have the same outcome.
        insertions = [
            found._replace(outcome=self.best_on(found.target, found.gap))
            for found in self._search(candidates, count)
        ]
        return sorted(insertions, key=lambda insertion: insertion.outcome.rank)

    def _others(self, route: TimedRoute) -> list[int]:
        return [row for row in route.ahead if row not in self._moved_rows]

    def _all_gaps(self, target: TimedRoute) -> list[int]:
        return list(range(len(self._others(target)) + 1))

    def _routes_with_stop(
        self, target: TimedRoute, gaps: Sequence[int]
    ) -> Iterator[tuple[int, list[int]]]:
        """Yield (gap, rows ahead) for each way to put the stop into one of these gaps."""
        model = self._instance.model
        row = self._row
        others = self._others(target)
        reloads = [index for index, other in enumerate(others) if other < self._instance.depots]
        lacks_goods = self._day.has_left_loaded(target.vehicle) and self._day.needs_loading(row)
        for gap in gaps:
            trip_begin = max((index + 1 for index in reloads if index < gap), default=0)
            trip_end = min((index for index in reloads if index >= gap), default=len(others))
            before = others[:gap]
            after = others[gap:]
            if lacks_goods and trip_begin == 0:
                for depot in model.fleet[target.vehicle.vehicle_type].reloads:
                    yield gap, [*before, depot, row, *after]
            elif self._partner is None:
                yield gap, [*before, row, *after]
            elif model.first_stop_of_order[row] == row:
                for cut in range(trip_end - gap + 1):
                    yield gap, [*before, row, *after[:cut], self._partner, *after[cut:]]
            else:
                for cut in range(trip_begin, gap + 1):
                    yield gap, [*before[:cut], self._partner, *before[cut:], row, *after]

    def _candidates(self, target: TimedRoute, gaps: Sequence[int]) -> list[InsertionCandidate]:
        vehicle = target.vehicle
        placed = list(self._routes_with_stop(target, gaps))
        if not placed:
            return []
        routes = [ahead for _, ahead in placed]
        if min(target.ahead, default=math.inf) < self._instance.depots:
            routes = [self._day.without_empty_trips(vehicle, ahead) for ahead in routes]
        bounds = self._estimator.bounds(vehicle.vehicle_type, self._day.origin(vehicle), routes)
        removal = self.removal(except_from=vehicle.name)
        cost_bounds = bounds.cost + (removal.cost_change - target.cost - self._prize)
        # A route that already breaks a rule may go on doing so by the same amount.
        present_excess = max((violation.amount for violation in target.violations), default=0.0)
        excesses = (bounds.excess - present_excess - BOUND_TOLERANCE).clip(min=0)
        fits = self._instance.model.fits[self._moved_rows, vehicle.vehicle_type].all()
        lacks_skill = not fits and target is not self._source
        return [
            InsertionCandidate(lacks_skill, excess, cost_bound, target, gap, ahead)
            for excess, cost_bound, (gap, ahead) in zip(
                excesses.tolist(), cost_bounds.tolist(), placed, strict=True
            )
        ]

    def _evaluate(self, candidate: InsertionCandidate) -> EditOutcome:
        target = candidate.target
        route = self._day.edited_route(target.vehicle, candidate.ahead)
        outcome = self.removal(except_from=target.vehicle.name).plus(outcome_of(target, route))
        violations = outcome.violations
        used_count = sum(bool(present.duty) for present in self._draft.routes)
        may_exceed_fleet = not target.duty and used_count >= (self._instance.vehicles or math.inf)
        if may_exceed_fleet or self._day.depends_on_other_routes(self._row):
            before = self._day.fleet_violations(self._draft.routes)
            after = self._day.fleet_violations(self._draft.routes_after(outcome.routes))
            violations = [*violations, *new_violations(before, after)]
        return EditOutcome(outcome.routes, outcome.cost_change - self._prize, violations)

    def _search(self, candidates: list[InsertionCandidate], count: int) -> list[EvaluatedInsertion]:
        """Return the best insertions among the candidates, from the best to the worst."""
        drivable = [candidate for candidate in candidates if candidate.cost_bound < math.inf]
        drivable.sort(key=lambda option: (option.lacks_skill, option.excess, option.cost_bound))
        found: list[EvaluatedInsertion] = []
        shortlist: list[EvaluatedInsertion] = []
        violating_tries: Counter[str] = Counter()  # by vehicle
        for candidate in drivable:
            name = candidate.target.vehicle.name
            clean = [insertion for insertion in shortlist if not insertion.outcome.violations]
            must_violate = candidate.lacks_skill or candidate.excess > 0
            if must_violate:
                has_tried_enough = (
                    violating_tries.total() >= VIOLATING_EVALUATIONS_PER_OPTION * count
                )
                if len(clean) == count or has_tried_enough:
                    break
                if violating_tries[name] >= MAX_OPTIONS_PER_VEHICLE:
                    continue
                violating_tries[name] += 1
            elif not _may_improve(candidate, clean, count, evaluation_count=len(found)):
                continue
            outcome = self._evaluate(candidate)
            if outcome.forbidden_arc is None:
                found.append(EvaluatedInsertion(candidate.target, candidate.gap, outcome))
                shortlist = _shortlist([*shortlist, found[-1]], count)
        return shortlist


def _may_improve(
    candidate: InsertionCandidate,
    clean: list[EvaluatedInsertion],
    count: int,
    evaluation_count: int,
) -> bool:
    """Return whether a candidate is worth evaluating, given the best without violations so far."""
    rivals = [insertion for insertion in clean if insertion.target is candidate.target]
    cutoffs = [rival for rival in rivals if rival.gap == candidate.gap]
    if len(rivals) == MAX_OPTIONS_PER_VEHICLE:
        cutoffs.append(rivals[-1])
    if len(clean) == count:
        has_budget = evaluation_count < EVALUATIONS_PER_OPTION * count
        cutoffs.append(clean[-1] if has_budget else clean[0])
    return all(candidate.cost_bound < cutoff.outcome.cost_change for cutoff in cutoffs)


def _shortlist(insertions: list[EvaluatedInsertion], count: int) -> list[EvaluatedInsertion]:
    """Return the best insertions in order, with each gap once and few on any one vehicle."""
    gaps_by_vehicle: dict[str, set[int]] = {}
    shortlist = []
    for insertion in sorted(insertions, key=lambda insertion: insertion.outcome.rank):
        gaps = gaps_by_vehicle.setdefault(insertion.target.vehicle.name, set())
        if insertion.gap not in gaps and len(gaps) < MAX_OPTIONS_PER_VEHICLE:
            gaps.add(insertion.gap)
            shortlist.append(insertion)
    return shortlist[:count]
