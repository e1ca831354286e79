"""Time windows and breaks: the earliest and the latest times on every leg of a route.

Breaks cut a route into phases. A break may fall anywhere on a leg, so it asks only two things:
stops before it are left by the time it must start, and stops after it begin once it can be over.
Each leg has a `Timing` for each phase, and a vehicle moves to the next phase by adding the break.

A forward pass fills what lies before each leg, and a backward pass what lies after it. Both also
carry the figures of the rules in `duration` and `lateness`, since they follow the same recurrence.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, Phase, Site, VehicleType, Window
from jaxvrp.host.fleet.rules.duration import cost_of_duration, excess_duration, waiting
from jaxvrp.host.fleet.rules.lateness import cost_after, cost_at, trade_for_waiting
from jaxvrp.host.fleet.rules.travel import Detour
from jaxvrp.host.fleet.state import Leg, RichChain, Route, Timing
from jaxvrp.host.vectors import WIDTH, Vector


class RouteTimes(NamedTuple):
    """The timetable of a whole route, in figures."""

    violation: Vector  # time warp, and duration beyond the limit
    cost: Vector  # of the duration and of lateness
    lateness_cost: Vector


def accuracy(network: Network) -> np.ndarray:
    """Return LOWER_BOUND for types with optional or irregular breaks, which phases simplify."""
    types = network.types
    is_relaxed = types["has_irregular_breaks"] | (types["shift_count"] > 1)
    return np.where(is_relaxed, LOWER_BOUND, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> RouteTimes:
    """Fill the timings of a route's legs, add its breaks to its busy time, and return its times."""
    vehicle = network.types[route.type]
    end = chain.legs[route.first + route.legs]
    end.service = 0.0
    end.ready = vehicle.home_from
    end.due = vehicle.due
    route.first_phase = vehicle.first_phase
    route.phase_count = vehicle.phase_count
    _fill_timings(network, chain, route)
    if vehicle.shift_count > 1 and _spans_optional_breaks(network, chain, route):
        route.first_phase = vehicle.first_full_phase
        route.phase_count = vehicle.full_phase_count
        _fill_timings(network, chain, route)
    for phase in range(route.first_phase, route.first_phase + route.phase_count):
        route.busy += network.phases[phase].next_break
    return _join(network, chain, route)


@routine
def _fill_timings(network: Network, chain: RichChain, route: Route) -> None:
    _find_phase_legs(network, chain, route)
    for phase in range(route.phase_count):
        _forward(network, chain, route, phase)
    for phase in range(route.phase_count - 1, -1, -1):
        _backward(network, chain, route, phase)


@inline
def _find_phase_legs(network: Network, chain: RichChain, route: Route) -> None:
    """Find the first leg of each phase: the stop before it cannot wait until the phase opens.

    `_forward` finds the last leg. An exhaustive search keeps all legs in every phase, since a
    further customer could be a shortcut.
    """
    phase_legs = chain.phase_legs[route.id]
    leg_index = route.legs - 1
    latest = chain.legs[route.first + route.legs].due
    for phase in range(route.phase_count - 1, 0, -1):
        opens = network.phases[route.first_phase + phase].opens
        while leg_index:
            leg = chain.legs[route.first + leg_index]
            start = min(latest - leg.drive - leg.service, leg.due)
            if start < opens and not chain.status.is_exhaustive:
                break
            latest = max(start, leg.ready)
            leg_index -= 1
        phase_legs[phase].first = leg_index
    phase_legs[0].first = 0


@routine
def _spans_optional_breaks(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether a route must begin too early, and end too late, to skip any optional break.

    More stops do not change that, unless a detour is a shortcut. An exhaustive search allows for
    shortcuts, and so never relies on it.
    """
    vehicle = network.types[route.type]
    start = chain.legs[route.first]
    last_start = chain.timings[0, route.first].latest - start.drive - start.service
    last = route.first + route.legs - 1
    earliest_end = chain.timings[route.phase_count - 1, last].leave + chain.legs[last].drive
    is_spanning = last_start < vehicle.skips_from and earliest_end > vehicle.skips_until
    return is_spanning and not chain.status.is_exhaustive


@inline
def open_window(network: Network, first_window: int, count: int, time: float) -> Window:
    """Return the first of these windows that has not closed at this time, or else the last."""
    index = first_window
    while index < first_window + count - 1 and network.windows[index].due < time:
        index += 1
    return network.windows[index]


@inline
def _latest_start(network: Network, site: Site, time: float) -> float:
    """Return this time, or if it falls between two windows, the closing of the earlier one."""
    index = site.first_window + site.window_count - 1
    while index > site.first_window and network.windows[index].ready > time:
        index -= 1
    return min(time, network.windows[index].due)


@inline
def _forward(network: Network, chain: RichChain, route: Route, phase: int) -> None:
    """Fill what lies before each leg in one phase. The previous phase must be filled already.

    The phase ends before a stop that cannot be left in time for the next break.
    """
    opens = network.phases[route.first_phase + phase].opens
    closes = network.phases[route.first_phase + phase].closes
    timings = chain.timings[phase]
    phase_legs = chain.phase_legs[route.id]
    # Up to this entry the vehicle may have come from the previous phase.
    shared_until = route.first + phase_legs[phase - 1].last if phase else -1
    # From this entry on the phase may end, since the next one can take over.
    may_end_after = route.first + route.legs
    if phase + 1 < route.phase_count and not chain.status.is_exhaustive:
        may_end_after = max(route.first + phase_legs[phase + 1].first, shared_until)
    phase_legs[phase].last = route.legs - 1
    arrival = -np.inf
    arrival_until = np.inf
    warp = np.inf if phase else 0.0  # no route begins after a break
    late_cost = 0.0
    for entry in range(route.first + phase_legs[phase].first, route.first + route.legs):
        leg = chain.legs[entry]
        site = network.sites[chain.stops[entry]]
        timing = timings[entry]
        service = leg.service
        start = max(arrival, max(leg.ready, opens))
        if network.has_several_windows and site.window_count > 1:
            window = open_window(network, site.first_window, site.window_count, start)
            start = max(start, window.ready)
        if entry > may_end_after and start + service > closes:
            phase_legs[phase].last = entry - 1 - route.first
            break
        due = min(leg.due, closes - service)
        warp += max(start - due, 0.0)
        start = min(start, due)
        if network.has_lateness:
            timing.start = start
            due = min(due, site.soft_due)
            if start > site.soft_due:
                late_cost += cost_at(site, start)
                due = start
        leave = start + service
        leave_until = min(arrival_until, due) + service

        if entry <= shared_until:
            # The vehicle may instead serve this stop in the previous phase, and then rest.
            rest = network.phases[route.first_phase + phase - 1].next_break
            earlier = chain.timings[phase - 1, entry]
            if earlier.warp_before < warp:
                warp = earlier.warp_before
                leave = earlier.leave + rest
                leave_until = earlier.leave_until + rest
                late_cost = earlier.late_cost_before if network.has_lateness else 0.0
            elif earlier.warp_before == warp:
                leave = min(leave, earlier.leave + rest)
                leave_until = max(leave_until, earlier.leave_until + rest)
                if network.has_lateness:
                    late_cost = min(late_cost, earlier.late_cost_before)

        timing.leave = leave
        timing.warp_before = warp
        timing.leave_until = leave_until
        if network.has_lateness:
            timing.late_cost_before = late_cost
        arrival = leave + leg.drive
        arrival_until = leave_until + leg.drive


@inline
def _backward(network: Network, chain: RichChain, route: Route, phase: int) -> None:
    """Fill what lies after each leg in one phase. The next phase must be filled already."""
    opens = network.phases[route.first_phase + phase].opens
    closes = network.phases[route.first_phase + phase].closes
    rest = network.phases[route.first_phase + phase].next_break
    timings = chain.timings[phase]
    phase_legs = chain.phase_legs[route.id]
    is_last = phase + 1 == route.phase_count
    # From this entry on the vehicle may go on in the next phase.
    shared_from = route.first + (route.legs if is_last else phase_legs[phase + 1].first)
    end = chain.legs[route.first + route.legs]
    latest = end.due
    arrive_from = max(end.ready, opens)
    warp = max(arrive_from - latest, 0.0) if is_last else np.inf  # no route ends before a break
    late_cost = 0.0
    free_until = np.inf
    late_rate = 0.0
    first = route.first + phase_legs[phase].first
    for entry in range(route.first + phase_legs[phase].last, first - 1, -1):
        if entry >= shared_from:
            # The vehicle may instead rest on this leg, and go on in the next phase.
            later = chain.timings[phase + 1, entry]
            if later.warp_after < warp:
                warp = later.warp_after
                latest = later.latest - rest
                arrive_from = later.arrive_from - rest
                if network.has_lateness:
                    late_cost = later.late_cost_after
                    free_until = later.free_until - rest
                    late_rate = later.late_rate
            elif later.warp_after == warp:
                latest = max(latest, later.latest - rest)
                arrive_from = min(arrive_from, later.arrive_from - rest)
                if network.has_lateness:
                    late_cost = min(late_cost, later.late_cost_after)
                    free_until = max(free_until, later.free_until - rest)
                    late_rate = min(late_rate, later.late_rate)

        timing = timings[entry]
        timing.latest = latest
        timing.warp_after = warp
        timing.arrive_from = arrive_from
        leg = chain.legs[entry]
        site = network.sites[chain.stops[entry]]
        hop = leg.service + leg.drive
        if network.has_lateness:
            timing.late_cost_after = late_cost
            timing.free_until = free_until
            timing.late_rate = late_rate
            free_until -= hop
            if timing.start <= min(free_until, site.soft_due):
                late_rate = site.late_cost if site.soft_due < free_until else late_rate
                free_until = min(free_until, site.soft_due)
            else:
                # Even the earliest start makes this stop late, or a later one.
                late_cost += late_rate * max(timing.start - free_until, 0.0)
                late_cost += cost_at(site, timing.start)
                late_rate = late_rate if timing.start >= free_until else 0.0
                late_rate += site.late_cost if timing.start >= site.soft_due else 0.0
                free_until = timing.start

        ready = max(leg.ready, opens)
        start = min(latest - hop, min(leg.due, closes - leg.service))
        if network.has_several_windows and site.window_count > 1:
            start = _latest_start(network, site, start)
        warp += max(ready - start, 0.0)
        latest = max(start, ready)
        arrive_from = max(arrive_from - hop, ready)


@inline
def times_of(
    network: Network,
    vehicle: VehicleType,
    warp: Vector,
    busy: Vector,
    wait: Vector,
    late_cost: Vector,
) -> RouteTimes:
    """Return the times of a route with this time warp, busy time, waiting and cost of lateness."""
    violation = warp
    cost = late_cost
    if network.has_durations:
        duration = busy + wait
        if network.has_lateness:
            duration, more_late_cost = trade_for_waiting(network, vehicle, busy, duration)
            late_cost += more_late_cost
        violation += excess_duration(vehicle, duration)
        cost = late_cost + cost_of_duration(vehicle, duration)
    return RouteTimes(violation, cost, late_cost)


@inline
def _join(network: Network, chain: RichChain, route: Route) -> RouteTimes:
    """Return the times of the whole route, with its first break on the best leg.

    They are exact for at most one break, one window at each stop, and no cost of lateness.
    """
    vehicle = network.types[route.type]
    has_break = route.phase_count > 1
    rest = network.phases[route.first_phase].next_break
    last = chain.phase_legs[route.id, 0].last
    first = chain.phase_legs[route.id, 1].first if has_break else last
    best = RouteTimes(np.inf, np.inf, 0.0)
    for entry in range(route.first + first, route.first + last + 1):
        before = chain.timings[0, entry]
        if before.warp_before > best.violation:
            break
        after = chain.timings[int(has_break), entry]
        hop = chain.legs[entry].drive + rest
        arrival = before.leave + hop
        warp = before.warp_before + after.warp_after + max(arrival - after.latest, 0.0)
        latest = min(after.latest, before.leave_until + hop)
        late_cost = 0.0
        if network.has_lateness:
            late_cost = before.late_cost_before + after.late_cost_after
            late_cost += after.late_rate * max(arrival - after.free_until, 0.0)
            latest = min(latest, max(after.free_until, arrival))
        wait = waiting(max(arrival, after.arrive_from), latest)
        times = times_of(network, vehicle, warp, route.busy, wait, late_cost)
        is_cheaper = (times.violation == best.violation) & (times.cost < best.cost)
        best = times if (times.violation < best.violation) | is_cheaper else best
    return best


@routine
def earliest_timing(chain: RichChain, route: Route, leg: int) -> Timing:
    """Return a leg's timing in the earliest phase that has the least time warp before the leg."""
    best = 0
    least_warp = np.inf
    for phase in range(route.phase_count):
        legs = chain.phase_legs[route.id, phase]
        warp = chain.timings[phase, route.first + leg].warp_before
        if legs.first <= leg <= legs.last and warp < least_warp:
            best = phase
            least_warp = warp
    return chain.timings[best, route.first + leg]


@routine
def latest_timing(chain: RichChain, route: Route, leg: int) -> Timing:
    """Return a leg's timing in the last phase that has the least time warp after the leg."""
    best = 0
    least_warp = np.inf
    for phase in range(route.phase_count):
        legs = chain.phase_legs[route.id, phase]
        warp = chain.timings[phase, route.first + leg].warp_after
        if legs.first <= leg <= legs.last and warp <= least_warp:
            best = phase
            least_warp = warp
    return chain.timings[best, route.first + leg]


@inline
def least_warp(
    network: Network, chain: RichChain, route: Route, site: Site, first_leg: int
) -> float:
    """Return a lower bound on the time warp of a visit to this site on any leg of a block.

    Times grow along a route that is on time, so only the block's first and last leg are read.
    """
    last_leg = min(first_leg + WIDTH - 1, route.length)
    earliest_phase = 0
    latest_phase = route.phase_count - 1
    if latest_phase:
        phase_legs = chain.phase_legs[route.id]
        while phase_legs[earliest_phase].last < first_leg:
            earliest_phase += 1
        while phase_legs[latest_phase].first > last_leg:
            latest_phase -= 1
    too_late = chain.timings[earliest_phase, route.first + first_leg].leave - site.due
    too_early = site.ready - chain.timings[latest_phase, route.first + last_leg].latest
    # A visit can save the next stop its setup, which lets the vehicle arrive there later.
    return too_late if network.has_setups else max(too_late, too_early)


@inline
def with_visit(
    network: Network,
    route: Route,
    site: Site,
    phase: Phase,
    window: Window,
    legs: Leg,
    timings: Timing,
    detour: Detour,
    earliest: Vector,
) -> RouteTimes:
    """Return the route's times with a visit on each leg of a block, in one phase and one window.

    `earliest` is a further bound on the start of the visit, which a release time sets.
    """
    onward = detour.service + detour.onward - detour.saved_setup
    ready = max(earliest, max(window.ready, phase.opens))
    start = max(timings.leave + detour.inward, ready)
    latest = min(timings.latest - onward, min(window.due, phase.closes - detour.service))
    warp = timings.warp_before + timings.warp_after + max(start - latest, 0.0)
    late_cost = 0.0
    if network.has_lateness:
        late_cost = timings.late_cost_before + cost_at(site, start)
        late_cost += cost_after(timings, legs.drive, start + onward)
        latest = min(latest, max(start, min(site.soft_due, timings.free_until - onward)))
    wait = 0.0
    if network.has_durations:
        without_wait = max(start, timings.arrive_from - detour.saved_setup - onward)
        wait = waiting(without_wait, min(latest, timings.leave_until + detour.inward))
    busy = route.busy + detour.loading + detour.driving + detour.serving
    return times_of(network, network.types[route.type], warp, busy, wait, late_cost)
