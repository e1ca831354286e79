"""Finding the cheapest timetable where lateness has a price.

A *call* is one position of a route: its start, a stop, a reload or its end. A *label* is one way to
reach a call. The *begin* is the start of the first call, and the *day* is the time from there to
the start of the last call.

A later begin can shorten the day, but it adds lateness. The cost is piecewise linear in the begin,
so only its breakpoints need to be tried. Lateness is *free* at a stop that allows it at no price.
"""

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from jaxvrp.problem.checker.timetable import (
    Call,
    RequiredBreak,
    TimeLabel,
    TimetableProblem,
    first_start,
    is_late,
    leg_options,
)
from jaxvrp.problem.model.arrays import TOLERANCE

COST_TOLERANCE = 1e-9  # costs that differ by less are tied; it is both relative and absolute


class _PricedLabel(NamedTuple):
    lateness_cost: float  # up to and including the label's call
    free_lateness: float  # likewise
    label: TimeLabel

    @property
    def penalty(self) -> tuple[float, float]:
        """The cost of the lateness, and the free lateness to break a tie."""
        return self.lateness_cost, self.free_lateness


def cheapest_timetable(problem: TimetableProblem, prefers_short_days: bool) -> list[TimeLabel]:
    """Return the cheapest feasible timetable, or [] if there is none.

    Ties go to the earliest return, or with `prefers_short_days` to the shortest day. Remaining ties
    go to the least free lateness, and then to the latest begin.
    """
    vehicle = problem.vehicle
    busy_time = problem.busy_time  # the length of the day without any waiting
    # The cost also has a breakpoint where overtime begins, and where the day reaches its limit.
    overtime_from = vehicle.limit("max_day")
    breakpoint_days = [
        day for day in (overtime_from, problem.max_day) if day >= busy_time - TOLERANCE
    ]
    if not breakpoint_days:
        return []  # even a day without waiting is too long

    begins = _begins_at_window_edges(problem.calls, problem.breaks)  # sorted, and so a heap
    previous_begin = -math.inf
    best_label: TimeLabel | None = None
    best_cost = math.inf
    best_tie_breaker = -math.inf
    best_free_lateness = math.inf
    while begins:
        begin = heapq.heappop(begins)
        if begin <= previous_begin:
            continue  # a duplicate
        previous_begin = begin
        final_labels = _undominated_final_labels(problem.calls, problem.breaks, begin)
        if not final_labels:
            break  # this begin is too late to be feasible, and so is every later one

        for lateness_cost, free_lateness, label in final_labels:
            day = label.start - begin
            for breakpoint_day in breakpoint_days:
                if day > breakpoint_day + TOLERANCE:
                    # Also try the begin that would give this return a day of that length.
                    heapq.heappush(begins, label.start - breakpoint_day)
            cost = lateness_cost + vehicle.cost_of_day(day)
            tie_breaker = day if prefers_short_days else label.start
            is_cheaper = cost < best_cost * (1 - COST_TOLERANCE) - COST_TOLERANCE
            is_no_dearer = cost <= _highest_tied_cost(best_cost)
            is_sooner = tie_breaker < best_tie_breaker - TOLERANCE
            is_as_soon = tie_breaker <= best_tie_breaker + TOLERANCE
            is_as_punctual = free_lateness <= best_free_lateness + TOLERANCE
            wins_tie = is_no_dearer and (is_sooner or (is_as_soon and is_as_punctual))
            if day <= problem.max_day + TOLERANCE and (is_cheaper or wins_tie):
                best_label = label
                best_cost = cost
                best_tie_breaker = tie_breaker
                best_free_lateness = free_lateness

        # Stop if no later begin can win. It never has less lateness, nor an earlier return.
        earliest = final_labels[0]
        least_late = final_labels[-1]
        lower_bound = least_late.lateness_cost + vehicle.cost_of_day(busy_time)
        if lower_bound > _highest_tied_cost(best_cost):
            break
        returns_later = earliest.label.start > best_tie_breaker + TOLERANCE
        loses_ties = best_label is not None and not prefers_short_days and returns_later
        if loses_ties and lower_bound >= best_cost * (1 - COST_TOLERANCE):
            break
    return best_label.backtrack() if best_label else []


def free_lateness_at(call: Call, start: float) -> float:
    """Return how late a call starts if that costs nothing, and otherwise 0."""
    is_late_for_free = not call.late_cost and start - TOLERANCE > call.due
    return start - call.due if is_late_for_free else 0.0


def _highest_tied_cost(cost: float) -> float:
    return cost * (1 + COST_TOLERANCE) + COST_TOLERANCE


def _begins_at_window_edges(calls: list[Call], breaks: Sequence[RequiredBreak]) -> list[float]:
    """Return the sorted begins at which a vehicle that never waits meets a window's edge."""
    earliest_begin, latest_begin = calls[0].windows[0]
    # The time spent in the first 0, 1, 2, ... breaks.
    break_times = [0.0, *accumulate(required.length for required in breaks)]
    begins = {earliest_begin, latest_begin}
    arrival = 0.0  # like `departure`, it counts from the begin and leaves out the breaks
    for previous_call, call in pairwise(calls):
        departure = arrival + previous_call.service
        arrival = departure + call.drive
        for edge in call.due, *_edges(call.windows):
            begins.update(edge - arrival - break_time for break_time in break_times)
        # A break may start as the vehicle leaves or as it arrives, after all the earlier breaks.
        for required, break_time in zip(breaks, break_times, strict=False):
            for edge in _edges(required.windows):
                begins.add(edge - departure - break_time)
                begins.add(edge - arrival - break_time)
    return sorted(
        begin
        for begin in begins
        if earliest_begin <= begin <= latest_begin + TOLERANCE and begin < math.inf
    )


def _edges(windows: Sequence[tuple[float, float]]) -> list[float]:
    return [edge for window in windows for edge in window]


def _undominated_final_labels(
    calls: list[Call], breaks: Sequence[RequiredBreak], begin: float
) -> list[_PricedLabel]:
    """Return the feasible labels at the last call that no other beats on both time and cost.

    The earliest comes first, and so the cheapest comes last.
    """
    if is_late(calls[0].windows, begin):
        return []
    first_label = TimeLabel(
        violation_count=0, start=begin, arrival=begin, break_starts=(), previous=None
    )
    # The labels at the current call, by the number of breaks taken before it.
    labels = {0: [_PricedLabel(lateness_cost=0.0, free_lateness=0.0, label=first_label)]}
    for previous_call, call in pairwise(calls):
        next_labels: dict[int, list[_PricedLabel]] = {}
        for taken_before, priced_labels in labels.items():
            for cost_before, free_before, label in priced_labels:
                departure = label.start + previous_call.service
                options = leg_options(call, breaks, taken_before, departure)
                for taken_after, violations, arrival, break_starts in options:
                    start = first_start(call.windows, arrival)
                    if violations or is_late(call.windows, start):
                        break  # taking more breaks on this leg would not remove the violation
                    cost = cost_before + call.late_cost * max(start - call.due, 0.0)
                    next_label = TimeLabel(0, start, arrival, break_starts, label)  # no violations
                    free_lateness = free_before + free_lateness_at(call, start)
                    priced = _PricedLabel(cost, free_lateness, next_label)
                    next_labels.setdefault(taken_after, []).append(priced)
        labels = {
            taken_after: _undominated(candidates) for taken_after, candidates in next_labels.items()
        }
    return labels.get(len(breaks), [])  # all breaks must have been taken


def _undominated(candidates: list[_PricedLabel]) -> list[_PricedLabel]:
    """Return the labels that are cheaper than every earlier one, in the order of their starts.

    Of two labels that cost the same, the one with less free lateness counts as cheaper.
    """
    if len(candidates) == 1:
        return candidates
    kept: list[_PricedLabel] = []
    for priced in sorted(candidates, key=lambda priced: (priced.label.start, priced.penalty)):
        if not kept or priced.penalty < kept[-1].penalty:
            kept.append(priced)
    return kept
