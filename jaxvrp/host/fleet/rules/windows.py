"""Time windows and breaks: the earliest and the latest times on every leg of a route.

Leg i of a route leads from its stop i to its stop i + 1, and holds the window and the service time
of stop i. `network` holds the instance. `chain` holds the state of one annealing run, with the legs
of all routes in one table. A leg's index in that table is its `entry`.

Each leg has a `Timing`, which sums up the route before the leg and the route after it. A forward
pass fills the first half, and a backward pass the second. A visit on any leg can then be priced in
constant time. The passes carry three groups of figures:

- Time windows. `departure` is the earliest time at which the vehicle can leave the leg's stop, and
  `latest_arrival` the latest at which it may reach the next stop. A vehicle that misses a window is
  moved back to the window's closing, and that jump is counted as time warp.
- Waiting. `no_wait_departure` is the latest departure of a vehicle that has kept the windows so far
  without waiting. `no_wait_arrival` is the earliest arrival from which it never waits again. If the
  drive does not fill the time between the two, the remainder is unavoidable waiting.
- Priced lateness. For an arrival at the next stop at time t, lateness from there on costs at least
  `late_cost_after + late_slope * max(t - late_threshold, 0)`.

Breaks cut a route into phases: one lunch break makes a morning and an afternoon. A break may be
taken anywhere on a leg, even in the middle of the drive. So it only requires that the stops before
it are left by its latest start, and that the stops after it begin no sooner than its earliest end.

Which leg gets a break is left open. Instead, a leg has one `Timing` for each phase in which it
could be driven. On a leg that two phases share, the vehicle can pass from one to the next by adding
the break's length to the drive.

Most steps of the search save work by assuming that an extra stop never makes a route faster. That
is false where the triangle inequality fails, since a detour can then be a shortcut. So an
occasional step is *exhaustive* (`chain.status.is_exhaustive`), and does without the assumption.

Insertions are priced for a *block* of WIDTH consecutive legs at once, as vectors.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, Phase, Site, VehicleType, Window
from jaxvrp.host.fleet.rules.duration import cost_of_duration, excess_duration, waiting
from jaxvrp.host.fleet.rules.lateness import cost_after, cost_at, trade_waiting_for_lateness
from jaxvrp.host.fleet.rules.travel import Detour
from jaxvrp.host.fleet.state import Leg, RichChain, Route, Timing
from jaxvrp.host.vectors import WIDTH, Vector

NO_ENTRY = -1  # lies before every entry


class TimeScore(NamedTuple):
    """The violation and the cost of a route's timetable, as numbers or as vectors for a block."""

    violation: Vector  # time warp, and duration beyond the limit
    cost: Vector  # of the duration and of lateness
    lateness_cost: Vector  # the part of `cost` that is for lateness


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurate this rule's insertion costs are.

    This concerns only the time warp. The rules `duration` and `lateness` declare the accuracy of
    their own parts. The time warp is a lower bound if breaks are optional or irregular, and is
    otherwise exact. Irregular breaks have several windows or a load limit, or clash with each
    other.
    """
    types = network.types
    break_pattern_count = types["shift_count"]  # a pattern is one choice of breaks to take
    has_optional_breaks = break_pattern_count > 1
    is_relaxed = types["has_irregular_breaks"] | has_optional_breaks
    return np.where(is_relaxed, LOWER_BOUND, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> TimeScore:
    """Fill a route's timings, add its breaks to its busy time, and return its `TimeScore`.

    The busy time is the route's duration without any waiting.
    """
    vehicle = network.types[route.type]
    # The entry after the last leg holds the window of the route's end.
    end = chain.legs[route.first_entry + route.leg_count]
    end.service = 0.0
    end.ready = vehicle.earliest_return
    end.due = vehicle.due
    route.first_phase = vehicle.first_phase_required_breaks
    route.phase_count = vehicle.phase_count_required_breaks
    _fill_timings(network, chain, route)
    # So far only the required breaks count, which gives a lower bound. If the route cannot skip
    # any optional break, it is timed again with all of them.
    break_pattern_count = vehicle.shift_count  # a pattern is one choice of breaks to take
    has_optional_breaks = break_pattern_count > 1
    if has_optional_breaks and _must_take_all_breaks(network, chain, route):
        route.first_phase = vehicle.first_phase_all_breaks
        route.phase_count = vehicle.phase_count_all_breaks
        _fill_timings(network, chain, route)
    for phase in range(route.first_phase, route.first_phase + route.phase_count):
        route.busy_time += network.phases[phase].next_break_length
    return _score_whole_route(network, chain, route)


@routine
def _fill_timings(network: Network, chain: RichChain, route: Route) -> None:
    _find_first_legs(network, chain, route)
    for phase in range(route.phase_count):
        _forward_pass(network, chain, route, phase)
    for phase in range(route.phase_count - 1, -1, -1):
        _backward_pass(network, chain, route, phase)


@inline
def _find_first_legs(network: Network, chain: RichChain, route: Route) -> None:
    """Find the first leg of each phase, by going backwards from the route's end.

    It is the last leg whose stop must be served before the phase opens. `_forward_pass` finds the
    last leg of each phase. An exhaustive step keeps all legs in every phase, since a further
    customer could be a shortcut.
    """
    phase_legs = chain.phase_legs[route.id]
    leg_index = route.leg_count - 1
    latest_arrival = chain.legs[route.first_entry + route.leg_count].due
    for phase in range(route.phase_count - 1, 0, -1):
        opens = network.phases[route.first_phase + phase].opens
        while leg_index:
            leg = chain.legs[route.first_entry + leg_index]
            latest_start = min(latest_arrival - leg.drive - leg.service, leg.due)
            if latest_start < opens and not chain.status.is_exhaustive:
                break
            latest_arrival = max(latest_start, leg.ready)
            leg_index -= 1
        phase_legs[phase].first = leg_index
    phase_legs[0].first = 0


@routine
def _must_take_all_breaks(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether the route has to take every optional break.

    A route can skip an optional break by beginning late or ending early enough. If its windows
    allow neither, more stops do not change that, unless a detour is a shortcut. An exhaustive step
    allows for shortcuts, so there the answer is always False.
    """
    vehicle = network.types[route.type]
    start = chain.legs[route.first_entry]
    latest_begin = chain.timings[0, route.first_entry].latest_arrival - start.drive - start.service
    last_entry = route.first_entry + route.leg_count - 1
    earliest_end = (
        chain.timings[route.phase_count - 1, last_entry].departure + chain.legs[last_entry].drive
    )
    spans_all_breaks = (
        latest_begin < vehicle.min_begin_to_skip and earliest_end > vehicle.max_end_to_skip
    )
    return spans_all_breaks and not chain.status.is_exhaustive


@inline
def open_window(network: Network, first_window: int, count: int, time: float) -> Window:
    """Return the first of these windows that has not closed at this time, or else the last."""
    index = first_window
    while index < first_window + count - 1 and network.windows[index].due < time:
        index += 1
    return network.windows[index]


@inline
def _latest_start(network: Network, site: Site, time: float) -> float:
    """Return the latest moment up to `time` at which one of the site's windows is open.

    If no window has opened yet, return `time` itself. The caller then counts the time warp.
    """
    index = site.first_window + site.window_count - 1
    while index > site.first_window and network.windows[index].ready > time:
        index -= 1
    return min(time, network.windows[index].due)


@inline
def _forward_pass(network: Network, chain: RichChain, route: Route, phase: int) -> None:
    """Fill what lies before each leg in one phase. The previous phase must be filled already.

    This also finds the phase's last leg: the phase ends before the first stop that cannot be left
    in time for the next break.
    """
    opens = network.phases[route.first_phase + phase].opens
    closes = network.phases[route.first_phase + phase].closes
    timings = chain.timings[phase]
    phase_legs = chain.phase_legs[route.id]
    # Up to this entry the legs also belong to the previous phase, so the break that opens this
    # phase may lie on them.
    last_shared_entry = route.first_entry + phase_legs[phase - 1].last if phase else NO_ENTRY
    # The phase may end only after this entry, where the next phase can take over. Before it, a stop
    # that is left too late for the break adds time warp instead.
    may_end_after = route.first_entry + route.leg_count
    if phase + 1 < route.phase_count and not chain.status.is_exhaustive:
        may_end_after = max(route.first_entry + phase_legs[phase + 1].first, last_shared_entry)
    phase_legs[phase].last = route.leg_count - 1  # unless the loop finds that it ends sooner
    # At the top of the loop, these four describe the arrival at the stop in `entry`: its earliest
    # time, its latest time without any waiting so far, and the time warp and the cost of lateness
    # at the stops before it.
    arrival = -np.inf
    latest_no_wait_arrival = np.inf
    # A later phase can be entered only by a break on a leg that it shares with the previous phase.
    # Infinite time warp marks it as not yet reached, so that the loop's first such break wins.
    warp = np.inf if phase else 0.0
    lateness_cost = 0.0
    for entry in range(
        route.first_entry + phase_legs[phase].first, route.first_entry + route.leg_count
    ):
        leg = chain.legs[entry]
        site = network.sites[chain.stops[entry]]
        timing = timings[entry]
        service = leg.service
        start = max(arrival, max(leg.ready, opens))
        if network.has_several_windows and site.window_count > 1:
            window = open_window(network, site.first_window, site.window_count, start)
            start = max(start, window.ready)
        if entry > may_end_after and start + service > closes:
            phase_legs[phase].last = entry - 1 - route.first_entry
            break
        due = min(leg.due, closes - service)
        warp += max(start - due, 0.0)
        start = min(start, due)
        # The latest start that adds neither time warp nor avoidable lateness. Lateness has a price
        # from a site's `soft_due` on.
        latest_start = due
        if network.has_lateness:
            timing.earliest_start = start
            latest_start = min(due, site.soft_due)
            if start > site.soft_due:
                lateness_cost += cost_at(site, start)
                latest_start = start
        departure = start + service
        no_wait_departure = min(latest_no_wait_arrival, latest_start) + service

        if entry <= last_shared_entry:
            # The vehicle may instead serve this stop in the previous phase, and then take the
            # break. The choice with less time warp wins. In a tie, each figure takes the better of
            # its two values, which keeps the result a lower bound.
            break_length = network.phases[route.first_phase + phase - 1].next_break_length
            previous_phase = chain.timings[phase - 1, entry]
            if previous_phase.warp_before < warp:
                warp = previous_phase.warp_before
                departure = previous_phase.departure + break_length
                no_wait_departure = previous_phase.no_wait_departure + break_length
                lateness_cost = previous_phase.late_cost_before if network.has_lateness else 0.0
            elif previous_phase.warp_before == warp:
                departure = min(departure, previous_phase.departure + break_length)
                no_wait_departure = max(
                    no_wait_departure, previous_phase.no_wait_departure + break_length
                )
                if network.has_lateness:
                    lateness_cost = min(lateness_cost, previous_phase.late_cost_before)

        timing.departure = departure
        timing.warp_before = warp
        timing.no_wait_departure = no_wait_departure
        if network.has_lateness:
            timing.late_cost_before = lateness_cost
        arrival = departure + leg.drive
        latest_no_wait_arrival = no_wait_departure + leg.drive


@inline
def _backward_pass(network: Network, chain: RichChain, route: Route, phase: int) -> None:
    """Fill what lies after each leg in one phase. The next phase must be filled already."""
    opens = network.phases[route.first_phase + phase].opens
    closes = network.phases[route.first_phase + phase].closes
    break_length = network.phases[route.first_phase + phase].next_break_length
    timings = chain.timings[phase]
    phase_legs = chain.phase_legs[route.id]
    is_last_phase = phase + 1 == route.phase_count
    # From this entry on the legs also belong to the next phase, so the break that ends this phase
    # may lie on them.
    first_shared_entry = route.first_entry + (
        route.leg_count if is_last_phase else phase_legs[phase + 1].first
    )
    end = chain.legs[route.first_entry + route.leg_count]
    # At the top of the loop, the next six variables describe the rest of the route after the leg in
    # `entry`, assuming that the vehicle serves the next stop in this phase. They become that leg's
    # `Timing`. The route cannot end while a break is still to come. So in any phase but the last,
    # the time warp is infinite until the loop finds a leg for that break.
    latest_arrival = end.due
    no_wait_arrival = max(end.ready, opens)
    warp = max(no_wait_arrival - latest_arrival, 0.0) if is_last_phase else np.inf
    lateness_cost = 0.0
    late_threshold = np.inf
    late_slope = 0.0
    first_entry_of_phase = route.first_entry + phase_legs[phase].first
    last_entry_of_phase = route.first_entry + phase_legs[phase].last
    for entry in range(last_entry_of_phase, first_entry_of_phase - 1, -1):
        if entry >= first_shared_entry:
            # The vehicle may instead take the break on this leg, and go on in the next phase. The
            # two choices are merged as in the forward pass.
            next_phase = chain.timings[phase + 1, entry]
            if next_phase.warp_after < warp:
                warp = next_phase.warp_after
                latest_arrival = next_phase.latest_arrival - break_length
                no_wait_arrival = next_phase.no_wait_arrival - break_length
                if network.has_lateness:
                    lateness_cost = next_phase.late_cost_after
                    late_threshold = next_phase.late_threshold - break_length
                    late_slope = next_phase.late_slope
            elif next_phase.warp_after == warp:
                latest_arrival = max(latest_arrival, next_phase.latest_arrival - break_length)
                no_wait_arrival = min(no_wait_arrival, next_phase.no_wait_arrival - break_length)
                if network.has_lateness:
                    lateness_cost = min(lateness_cost, next_phase.late_cost_after)
                    late_threshold = max(late_threshold, next_phase.late_threshold - break_length)
                    late_slope = min(late_slope, next_phase.late_slope)

        timing = timings[entry]
        timing.latest_arrival = latest_arrival
        timing.warp_after = warp
        timing.no_wait_arrival = no_wait_arrival
        leg = chain.legs[entry]
        site = network.sites[chain.stops[entry]]
        service_and_drive = leg.service + leg.drive
        if network.has_lateness:
            timing.late_cost_after = lateness_cost
            timing.late_threshold = late_threshold
            timing.late_slope = late_slope
            # Extend the bound on lateness to this stop, as a function of its start of service.
            late_threshold -= service_and_drive
            site_slope = site.late_cost  # a cost per unit of time
            if timing.earliest_start <= min(late_threshold, site.soft_due):
                # The earliest start adds no lateness. Of the two thresholds, for this stop and for
                # the later stops, keep the one that comes first, with its slope.
                late_slope = site_slope if site.soft_due < late_threshold else late_slope
                late_threshold = min(late_threshold, site.soft_due)
            else:
                # Even the earliest start makes this stop late, or a later one. Add that cost, move
                # the threshold to the earliest start, and sum the slopes that apply there.
                lateness_cost += late_slope * max(timing.earliest_start - late_threshold, 0.0)
                lateness_cost += cost_at(site, timing.earliest_start)
                late_slope = late_slope if timing.earliest_start >= late_threshold else 0.0
                late_slope += site_slope if timing.earliest_start >= site.soft_due else 0.0
                late_threshold = timing.earliest_start

        # Step back to the previous leg, which ends at this stop.
        ready = max(leg.ready, opens)
        due = min(leg.due, closes - leg.service)  # the service must also end within the phase
        latest_start = min(latest_arrival - service_and_drive, due)
        if network.has_several_windows and site.window_count > 1:
            latest_start = _latest_start(network, site, latest_start)
        warp += max(ready - latest_start, 0.0)
        latest_arrival = max(latest_start, ready)
        no_wait_arrival = max(no_wait_arrival - service_and_drive, ready)


@inline
def score_from_totals(
    network: Network,
    vehicle: VehicleType,
    warp: Vector,
    busy_time: Vector,
    wait: Vector,
    lateness_cost: Vector,
) -> TimeScore:
    """Return the score of a route with this time warp, busy time, waiting and cost of lateness."""
    violation = warp
    cost = lateness_cost
    if network.has_durations:
        duration = busy_time + wait
        if network.has_lateness:
            duration, added_lateness_cost = trade_waiting_for_lateness(
                network, vehicle, busy_time, duration
            )
            lateness_cost += added_lateness_cost
        violation += excess_duration(vehicle, duration)
        cost = lateness_cost + cost_of_duration(vehicle, duration)
    return TimeScore(violation, cost, lateness_cost)


@inline
def _score_whole_route(network: Network, chain: RichChain, route: Route) -> TimeScore:
    """Return the score of the whole route, by joining the results of the two passes on one leg.

    With breaks, each leg that could hold the first break is tried, and the best counts. Without a
    break any leg would do, and the last is used.

    Unlike `accuracy`, the score also covers the duration and the cost of lateness. All its parts
    are exact if the route has at most one break, one window per stop, and no cost of lateness.
    Otherwise the score is a lower bound.
    """
    vehicle = network.types[route.type]
    has_break = route.phase_count > 1
    break_length = network.phases[route.first_phase].next_break_length
    last_leg = chain.phase_legs[route.id, 0].last
    first_leg = chain.phase_legs[route.id, 1].first if has_break else last_leg
    best = TimeScore(np.inf, np.inf, 0.0)  # worse than any real score
    for entry in range(route.first_entry + first_leg, route.first_entry + last_leg + 1):
        before = chain.timings[0, entry]
        if before.warp_before > best.violation:
            break  # the later legs have at least as much time warp before them
        # Beyond the leg, the vehicle is in phase 1 if it has a break, and otherwise in phase 0.
        after = chain.timings[int(has_break), entry]
        drive_and_break = chain.legs[entry].drive + break_length
        arrival = before.departure + drive_and_break
        warp = before.warp_before + after.warp_after + max(arrival - after.latest_arrival, 0.0)
        # A later arrival than this means waiting before the leg, or more time warp after it.
        latest_no_wait_arrival = min(
            after.latest_arrival, before.no_wait_departure + drive_and_break
        )
        lateness_cost = 0.0
        if network.has_lateness:
            lateness_cost = before.late_cost_before + after.late_cost_after
            lateness_cost += after.late_slope * max(arrival - after.late_threshold, 0.0)
            # Nor may the vehicle avoid waiting by arriving so late that lateness costs more.
            latest_at_same_cost = max(after.late_threshold, arrival)
            latest_no_wait_arrival = min(latest_no_wait_arrival, latest_at_same_cost)
        wait = waiting(max(arrival, after.no_wait_arrival), latest_no_wait_arrival)
        score = score_from_totals(network, vehicle, warp, route.busy_time, wait, lateness_cost)
        is_cheaper = (score.violation == best.violation) & (score.cost < best.cost)
        best = score if (score.violation < best.violation) | is_cheaper else best
    return best


@routine
def earliest_timing(chain: RichChain, route: Route, leg: int) -> Timing:
    """Return a leg's timing in the earliest phase that has the least time warp before the leg."""
    best_phase = 0
    lowest_warp = np.inf
    for phase in range(route.phase_count):
        legs = chain.phase_legs[route.id, phase]
        warp = chain.timings[phase, route.first_entry + leg].warp_before
        if legs.first <= leg <= legs.last and warp < lowest_warp:
            best_phase = phase
            lowest_warp = warp
    return chain.timings[best_phase, route.first_entry + leg]


@routine
def latest_timing(chain: RichChain, route: Route, leg: int) -> Timing:
    """Return a leg's timing in the last phase that has the least time warp after the leg."""
    best_phase = 0
    lowest_warp = np.inf
    for phase in range(route.phase_count):
        legs = chain.phase_legs[route.id, phase]
        warp = chain.timings[phase, route.first_entry + leg].warp_after
        if legs.first <= leg <= legs.last and warp <= lowest_warp:
            best_phase = phase
            lowest_warp = warp
    return chain.timings[best_phase, route.first_entry + leg]


@inline
def time_warp_lower_bound(
    network: Network, chain: RichChain, route: Route, site: Site, first_leg: int
) -> float:
    """Return a lower bound on the time warp of a visit to this site on any leg of a block.

    The bound is negative if there may be time to spare. Times grow along a route that is on time,
    so only the block's first and last leg are read.
    """
    last_leg = min(first_leg + WIDTH - 1, route.length)  # a route's length counts its stops
    earliest_phase = 0
    latest_phase = route.phase_count - 1
    if latest_phase:  # the route has breaks, so skip the phases that lie outside the block
        phase_legs = chain.phase_legs[route.id]
        while phase_legs[earliest_phase].last < first_leg:
            earliest_phase += 1
        while phase_legs[latest_phase].first > last_leg:
            latest_phase -= 1
    too_late = chain.timings[earliest_phase, route.first_entry + first_leg].departure - site.due
    too_early = (
        site.ready - chain.timings[latest_phase, route.first_entry + last_leg].latest_arrival
    )
    # A setup is a time that consecutive stops at one address need only once. A visit can thus save
    # the next stop its setup, and let the vehicle arrive there later than `latest_arrival`. So with
    # setups, `too_early` is no bound.
    return too_late if network.has_setups else max(too_late, too_early)


@inline
def score_with_visit(
    network: Network,
    route: Route,
    site: Site,
    phase: Phase,
    window: Window,
    legs: Leg,
    timings: Timing,
    detour: Detour,
    release_bound: Vector,
) -> TimeScore:
    """Return the route's score with a visit on each leg of a block, in one phase and one window.

    `release_bound` is the earliest start that a release time or a new reload allows, or -inf.
    """
    # The time from the start of the visit to the arrival at the next stop. The timings still count
    # that stop's setup, so a setup that the visit saves is credited here.
    start_to_next = detour.customer_service + detour.time_to_next - detour.saved_setup
    ready = max(release_bound, max(window.ready, phase.opens))
    start = max(timings.departure + detour.time_to_customer, ready)
    # The visit must let the vehicle reach the next stop in time, start within the window, and end
    # within the phase.
    latest_start = min(
        timings.latest_arrival - start_to_next,
        min(window.due, phase.closes - detour.customer_service),
    )
    warp = timings.warp_before + timings.warp_after + max(start - latest_start, 0.0)
    lateness_cost = 0.0
    if network.has_lateness:
        lateness_cost = timings.late_cost_before + cost_at(site, start)
        lateness_cost += cost_after(timings, legs.drive, start + start_to_next)
        # The visit may be put off to avoid waiting, but only while that adds no lateness, here or
        # at a later stop. If the earliest start is late already, it may not be put off at all.
        lateness_grows_from = min(site.soft_due, timings.late_threshold - start_to_next)
        latest_start = min(latest_start, max(start, lateness_grows_from))
    wait = 0.0
    if network.has_durations:
        # The earliest start of the visit after which the vehicle never waits. To keep this a lower
        # bound, the credit for a saved setup in `start_to_next` is taken back.
        no_wait_start = max(start, timings.no_wait_arrival - detour.saved_setup - start_to_next)
        wait = waiting(
            no_wait_start, min(latest_start, timings.no_wait_departure + detour.time_to_customer)
        )
    busy_time = route.busy_time + detour.reload_time + detour.added_driving + detour.added_service
    return score_from_totals(
        network, network.types[route.type], warp, busy_time, wait, lateness_cost
    )
