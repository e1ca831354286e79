"""The cheapest timetable of a route, under any mix of breaks, windows, lateness and wages.

A *label* is one way to reach a stop, with its time and its cost of lateness. For one time at which
the route begins, a labelling pass tries each break on every leg, and keeps the labels that no other
dominates. Labels are held in two buffers, 0 and 1, which take turns: one for the current stop, and
one for the next.

A label's *slope* says how fast its cost grows if the route begins later, and its *slack* says for
how much delay that holds. So one pass covers a whole interval of beginnings, and the next pass
takes over where that interval ends.

A *shift* is a variant of the vehicle's working hours, with the breaks that it must then take. *Busy
time* is all time except waiting. A *leg* is a stop and the drive to the next, and an *entry* is a
leg's index in the tables of `chain`, the annealing run that holds the route.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import Network, Shift, VehicleType
from jaxvrp.host.fleet.rules.duration import cost_of_duration, excess_duration
from jaxvrp.host.fleet.rules.lateness import cost_at
from jaxvrp.host.fleet.rules.windows import open_window
from jaxvrp.host.fleet.state import MAX_LABELS, Label, RichChain, Route
from jaxvrp.problem.model.arrays import TOLERANCE

# A pass begins this far beyond the interval of the previous pass, so that it makes progress.
MIN_ADVANCE = TOLERANCE / 4
# It also advances by this fraction of its time, since adding MIN_ADVANCE to a huge time is lost.
RELATIVE_ADVANCE = 1e-15
# Differences below these are taken for rounding errors. A relative one is a fraction of the value.
RELATIVE_COST_ROUNDING = 1e-9
DELAY_ROUNDING = TOLERANCE / 8
RELATIVE_DELAY_ROUNDING = 1e-13
LABEL_TIME_ROUNDING = TOLERANCE / 1000


class Timetable(NamedTuple):
    """The figures of a route's best timetable."""

    violation: float  # duration beyond the limit; a fixed amount if no timetable is on time
    cost: float  # of the duration and of lateness


@routine
def search_timetables(network: Network, chain: RichChain, route: Route) -> Timetable:
    """Return the figures of the cheapest timetable of an evaluated route, over all its shifts."""
    vehicle = network.types[route.type]
    best = Timetable(np.inf, route.time_cost)
    for shift in range(vehicle.first_shift, vehicle.first_shift + vehicle.shift_count):
        best = _best_in_shift(network, chain, route, network.shifts[shift], best)
    # If no timetable is on time, the size of the violation is unknown, and a short drive stands in.
    return best if best.violation < np.inf else Timetable(network.short_drive, route.time_cost)


@inline
def _best_in_shift(
    network: Network, chain: RichChain, route: Route, shift: Shift, best: Timetable
) -> Timetable:
    """Return the best timetable in this shift, or `best` if that is no worse."""
    vehicle = network.types[route.type]
    # The route's busy time includes the breaks that its evaluation assumed, one after each of its
    # phases but the last. Replace them by this shift's.
    busy_time = route.busy_time + shift.break_time
    for phase in range(route.first_phase, route.first_phase + route.phase_count):
        busy_time -= network.phases[phase].next_break_length
    begin = max(chain.legs[route.first_entry].ready, shift.earliest_begin)
    while begin <= vehicle.latest_begin:
        buffer = _label_route(network, chain, route, shift, begin)
        least_slack = np.inf
        least_late_cost = np.inf
        # Only the labels that have taken all breaks are complete timetables.
        for index in range(chain.label_counts[buffer, shift.break_count]):
            label = chain.labels[buffer, shift.break_count, index]
            best = _best_of_label(vehicle, label, label.time - begin, busy_time, best)
            least_slack = min(least_slack, label.slack)
            least_late_cost = min(least_late_cost, label.cost)

        # A later start never lessens the lateness, and never mends a missed window.
        lower_bound = max(route.time_cost, least_late_cost + cost_of_duration(vehicle, busy_time))
        rounding = RELATIVE_COST_ROUNDING * lower_bound + TOLERANCE * (
            vehicle.working_cost + vehicle.overtime_cost
        )
        # The alarm is set when the search's time is up. Any feasible timetable will then do.
        is_good_enough = best.violation == 0 and (
            best.cost <= lower_bound + rounding or chain.alarm[0]
        )
        # The least slack is infinite if no label got through, or if this pass covers all delays.
        if is_good_enough or least_slack == np.inf or busy_time > vehicle.max_day:
            break
        begin += least_slack + MIN_ADVANCE + RELATIVE_ADVANCE * abs(begin)
    return best


@inline
def _best_of_label(
    vehicle: VehicleType, label: Label, duration: float, busy_time: float, best: Timetable
) -> Timetable:
    """Return the best timetable that a label at the route's end stands for, or else `best`.

    Starting later, within the label's slack, shortens the duration. The cost is linear in the
    duration, with one kink where overtime begins. So only that kink and the two ends of the range
    need to be tried.
    """
    shortest = min(max(duration - label.slack, busy_time), duration)
    longest = max(min(duration, vehicle.max_day), shortest)
    at_kink = min(max(vehicle.overtime_from, shortest), longest)
    for candidate in (shortest, longest, at_kink):
        cost = label.cost + label.slope * (duration - candidate)
        cost += cost_of_duration(vehicle, candidate)
        violation = excess_duration(vehicle, candidate)
        if violation < best.violation or (violation == best.violation and cost < best.cost):
            best = Timetable(violation, cost)
    return best


@routine
def _label_route(
    network: Network, chain: RichChain, route: Route, shift: Shift, begin: float
) -> int:
    """Make one labelling pass from this start. Return the buffer that has the final labels.

    Labels are grouped by the number of breaks taken, and their time is the start of service.
    """
    buffer = 0
    for breaks_taken in range(shift.break_count + 1):
        chain.label_counts[buffer, breaks_taken] = 0
    # The first label has taken no break, and has no cost and no slope.
    first_slack = network.types[route.type].latest_begin - begin
    _add_label(chain, buffer, 0, begin, 0.0, 0.0, first_slack)
    nonstop_time = begin  # the time for a vehicle that has neither waited nor taken a break
    for entry in range(route.first_entry, route.first_entry + route.leg_count):
        leg = chain.legs[entry]
        nonstop_time += leg.service
        next_buffer = 1 - buffer
        for breaks_taken in range(shift.break_count + 1):
            chain.label_counts[next_buffer, breaks_taken] = 0
        for breaks_taken in range(shift.break_count + 1):
            for index in range(chain.label_counts[buffer, breaks_taken]):
                label = chain.labels[buffer, breaks_taken, index]
                _drive_leg(
                    network,
                    chain,
                    route,
                    shift,
                    entry,
                    label,
                    breaks_taken,
                    nonstop_time,
                    next_buffer,
                )
        nonstop_time += leg.drive
        buffer = next_buffer
    return buffer


@inline
def _drive_leg(
    network: Network,
    chain: RichChain,
    route: Route,
    shift: Shift,
    entry: int,
    label: Label,
    breaks_taken: int,
    nonstop_time: float,
    buffer: int,
) -> None:
    """Extend a label over one leg: with no break, with one break, with two, and so on.

    `nonstop_time` is when a vehicle would leave the leg's stop if it had neither waited nor taken
    any break. The new labels go to `buffer`.
    """
    leg = chain.legs[entry]
    free_at = label.time + leg.service  # when the driver can begin the next break
    arrival = free_at + leg.drive
    slack = label.slack
    while True:
        break_time_so_far = shift.break_time
        if breaks_taken < shift.break_count:
            break_time_so_far = network.breaks[shift.first_break + breaks_taken].earlier_break_time
        no_wait_arrival = nonstop_time + break_time_so_far + leg.drive
        _serve(
            network,
            chain,
            route,
            shift,
            entry + 1,
            label,
            arrival,
            no_wait_arrival,
            slack,
            breaks_taken,
            buffer,
        )
        if breaks_taken == shift.break_count or _is_too_heavy(
            network, chain, entry, shift, breaks_taken
        ):
            return
        next_break = network.breaks[shift.first_break + breaks_taken]
        window = open_window(network, next_break.first_window, next_break.window_count, free_at)
        if free_at > window.due:
            return
        slack = min(slack, window.due - (nonstop_time + break_time_so_far))
        # The vehicle drives on while it waits for the break's window to open.
        free_at = max(free_at, window.ready) + next_break.length
        arrival = max(arrival + next_break.length, free_at)
        breaks_taken += 1


@inline
def _is_too_heavy(
    network: Network, chain: RichChain, entry: int, shift: Shift, breaks_taken: int
) -> bool:
    """Return whether the load on a leg is above the most that the shift's next break allows."""
    is_too_heavy = False
    if network.has_load_profiles:
        for dimension in range(len(network.demands)):
            limit = network.max_loads[shift.first_break + breaks_taken, dimension]
            leg_load = chain.leg_loads[dimension, entry]
            on_board = leg_load.start_load + leg_load.level  # the level is relative to the start
            is_too_heavy |= on_board > limit
    return is_too_heavy


@inline
def _serve(
    network: Network,
    chain: RichChain,
    route: Route,
    shift: Shift,
    entry: int,
    label: Label,
    arrival: float,
    no_wait_arrival: float,
    slack: float,
    breaks_taken: int,
    buffer: int,
) -> None:
    """Add the label for an arrival at the stop in `entry`, unless it is too late.

    `no_wait_arrival` is when the vehicle would arrive with the same breaks but no waiting.
    """
    site = network.sites[chain.stops[entry]]
    ready = chain.legs[entry].ready
    is_route_end = entry == route.first_entry + route.leg_count
    due = shift.end if is_route_end else chain.legs[entry].due
    if site.window_count > 1:
        window = open_window(network, site.first_window, site.window_count, arrival)
        ready = window.ready
        due = window.due
    start = max(arrival, ready)
    if start > due:
        return
    # The label is also useless if the last window of the next break has closed.
    if breaks_taken < shift.break_count:
        next_break = network.breaks[shift.first_break + breaks_taken]
        if start > network.windows[next_break.first_window + next_break.window_count - 1].due:
            return
    slack = min(slack, due - no_wait_arrival)
    slope = label.slope
    # This is how much later the route can begin before this stop's lateness grows. If there is no
    # such room, the stop adds its price to the slope.
    free_delay = max(site.soft_due, start) - no_wait_arrival
    if free_delay > DELAY_ROUNDING + RELATIVE_DELAY_ROUNDING * abs(start):
        slack = min(slack, free_delay)
    else:
        slope += site.late_cost
    _add_label(
        chain,
        buffer,
        breaks_taken,
        start,
        label.cost + cost_at(site, start),
        slope,
        max(slack, 0.0),
    )


@routine
def _add_label(
    chain: RichChain,
    buffer: int,
    breaks_taken: int,
    time: float,
    cost: float,
    slope: float,
    slack: float,
) -> None:
    """Add a label unless another is as good in time, cost and slope. Drop those that it dominates.

    Of equal labels, the one with the most slack stays, which saves passes.
    """
    labels = chain.labels[buffer, breaks_taken]
    count = chain.label_counts[buffer, breaks_taken]
    index = 0
    while index < count:
        old = labels[index]
        old_dominates = (
            old.time <= time + LABEL_TIME_ROUNDING and old.cost <= cost and old.slope <= slope
        )
        new_dominates = (
            time <= old.time + LABEL_TIME_ROUNDING and cost <= old.cost and slope <= old.slope
        )
        if old_dominates and not (new_dominates and slack > old.slack):
            chain.label_counts[buffer, breaks_taken] = count
            return
        if new_dominates:
            # Drop the old label, by moving the last one into its place.
            count -= 1
            last = labels[count]
            _write_label(old, last.time, last.cost, last.slope, last.slack)
        else:
            index += 1
    # `index` now equals `count`, the first free place.
    if count == MAX_LABELS:
        # The buffer is full. Overwrite the label with the latest time, so that no feasible route
        # is lost.
        for candidate in range(count):
            if index == count or labels[candidate].time > labels[index].time:
                index = candidate
    else:
        count += 1
    _write_label(labels[index], time, cost, slope, slack)
    chain.label_counts[buffer, breaks_taken] = count


@inline
def _write_label(label: Label, time: float, cost: float, slope: float, slack: float) -> None:
    label.time = time
    label.cost = cost
    label.slope = slope
    label.slack = slack
