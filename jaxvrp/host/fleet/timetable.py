"""The cheapest timetable of a route, under any mix of breaks, windows, lateness and wages.

For one start of the day, a labelling pass tries each break on every leg, and keeps the labels that
no other beats. Each label also knows how its cost grows if the day starts later, and for how long
that holds. So one pass covers a whole interval of starts, and the next pass begins where it ends.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import Network, Shift, VehicleType
from jaxvrp.host.fleet.rules.duration import cost_of_duration, excess_duration
from jaxvrp.host.fleet.rules.lateness import cost_at
from jaxvrp.host.fleet.rules.windows import open_window
from jaxvrp.host.fleet.state import MOST_LABELS, Label, RichChain, Route
from jaxvrp.problem.model.arrays import TOLERANCE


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
    return best if best.violation < np.inf else Timetable(network.short_drive, route.time_cost)


@inline
def _best_in_shift(
    network: Network, chain: RichChain, route: Route, shift: Shift, best: Timetable
) -> Timetable:
    """Return the best timetable in this shift, or `best` if that is no worse."""
    vehicle = network.types[route.type]
    busy = route.busy + shift.rest
    for phase in range(route.first_phase, route.first_phase + route.phase_count):
        busy -= network.phases[phase].next_break
    begin = max(chain.legs[route.first].ready, shift.begin)
    while begin <= vehicle.latest_begin:
        buffer = _label_route(network, chain, route, shift, begin)
        least_slack = np.inf
        least_late_cost = np.inf
        for index in range(chain.label_counts[buffer, shift.break_count]):
            label = chain.labels[buffer, shift.break_count, index]
            best = _best_of_label(vehicle, label, label.time - begin, busy, best)
            least_slack = min(least_slack, label.slack)
            least_late_cost = min(least_late_cost, label.cost)

        # A later start never lessens the lateness, and never mends a missed window.
        lower_bound = max(route.time_cost, least_late_cost + cost_of_duration(vehicle, busy))
        rounding = 1e-9 * lower_bound + TOLERANCE * (vehicle.working_cost + vehicle.overtime_cost)
        is_optimal = best.violation == 0 and (best.cost <= lower_bound + rounding or chain.alarm[0])
        if is_optimal or least_slack == np.inf or busy > vehicle.max_day:
            break
        begin += least_slack + TOLERANCE / 4 + 1e-15 * abs(begin)
    return best


@inline
def _best_of_label(
    vehicle: VehicleType, label: Label, duration: float, busy: float, best: Timetable
) -> Timetable:
    """Return the best timetable that a label at the route's end stands for, or else `best`.

    Starting later shortens the duration. Cost is linear in it but for the start of overtime.
    """
    shortest = min(max(duration - label.slack, busy), duration)
    longest = max(min(duration, vehicle.max_day), shortest)
    for candidate in (shortest, longest, min(max(vehicle.overtime_from, shortest), longest)):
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
    """Drive the route from this start. Return the buffer of `Chain.labels` that has its end.

    Labels are grouped by the number of breaks taken, and their time is the start of service.
    """
    buffer = 0
    for taken in range(shift.break_count + 1):
        chain.label_counts[buffer, taken] = 0
    _add_label(chain, buffer, 0, begin, 0.0, 0.0, network.types[route.type].latest_begin - begin)
    busy_until = begin  # the time of a vehicle that has neither waited nor rest_so_far
    for entry in range(route.first, route.first + route.legs):
        leg = chain.legs[entry]
        busy_until += leg.service
        for taken in range(shift.break_count + 1):
            chain.label_counts[1 - buffer, taken] = 0
        for taken in range(shift.break_count + 1):
            for index in range(chain.label_counts[buffer, taken]):
                label = chain.labels[buffer, taken, index]
                _drive_leg(
                    network, chain, route, shift, entry, label, taken, busy_until, 1 - buffer
                )
        busy_until += leg.drive
        buffer = 1 - buffer
    return buffer


@inline
def _drive_leg(
    network: Network,
    chain: RichChain,
    route: Route,
    shift: Shift,
    entry: int,
    label: Label,
    taken: int,
    busy_until: float,
    buffer: int,
) -> None:
    """Extend a label over one leg: without a break, with the next one, and so on."""
    leg = chain.legs[entry]
    time = label.time + leg.service
    arrival = time + leg.drive
    slack = label.slack
    while True:
        rest_so_far = shift.rest
        if taken < shift.break_count:
            rest_so_far = network.breaks[shift.first_break + taken].rest_before
        without_wait = busy_until + rest_so_far + leg.drive
        _serve(
            network,
            chain,
            route,
            shift,
            entry + 1,
            label,
            arrival,
            without_wait,
            slack,
            taken,
            buffer,
        )
        if taken == shift.break_count or _is_too_heavy(network, chain, entry, shift, taken):
            return
        rest = network.breaks[shift.first_break + taken]
        window = open_window(network, rest.first_window, rest.window_count, time)
        if time > window.due:
            return
        slack = min(slack, window.due - (busy_until + rest_so_far))
        # The vehicle drives on while it waits for the break's window to open.
        time = max(time, window.ready) + rest.length
        arrival = max(arrival + rest.length, time)
        taken += 1


@inline
def _is_too_heavy(network: Network, chain: RichChain, entry: int, shift: Shift, taken: int) -> bool:
    """Return whether the load on a leg is above the limit of the shift's next break."""
    is_too_heavy = False
    if network.has_load_profiles:
        for load in range(len(network.demands)):
            limit = network.max_loads[shift.first_break + taken, load]
            leg_load = chain.leg_loads[load, entry]
            is_too_heavy |= leg_load.initial + leg_load.level > limit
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
    without_wait: float,
    slack: float,
    taken: int,
    buffer: int,
) -> None:
    """Add the label for an arrival at the stop in `entry`, unless it is too late.

    `without_wait` is when a vehicle would arrive that had taken the same breaks but never waited.
    """
    site = network.sites[chain.stops[entry]]
    ready = chain.legs[entry].ready
    due = shift.end if entry == route.first + route.legs else chain.legs[entry].due
    if site.window_count > 1:
        window = open_window(network, site.first_window, site.window_count, arrival)
        ready = window.ready
        due = window.due
    start = max(arrival, ready)
    if start > due:
        return
    if taken < shift.break_count:
        rest = network.breaks[shift.first_break + taken]
        if start > network.windows[rest.first_window + rest.window_count - 1].due:
            return
    slack = min(slack, due - without_wait)
    slope = label.slope
    free_delay = max(site.soft_due, start) - without_wait
    if free_delay > TOLERANCE / 8 + 1e-13 * abs(start):  # anything less is a rounding error
        slack = min(slack, free_delay)
    else:
        slope += site.late_cost
    _add_label(
        chain, buffer, taken, start, label.cost + cost_at(site, start), slope, max(slack, 0.0)
    )


@routine
def _add_label(
    chain: RichChain, buffer: int, taken: int, time: float, cost: float, slope: float, slack: float
) -> None:
    """Add a label unless another is as good in time, cost and slope. Drop those that it beats.

    Of equal labels, the one with the most slack stays, which saves passes.
    """
    labels = chain.labels[buffer, taken]
    count = chain.label_counts[buffer, taken]
    rounding = TOLERANCE / 1000
    index = 0
    while index < count:
        old = labels[index]
        old_wins = old.time <= time + rounding and old.cost <= cost and old.slope <= slope
        new_wins = time <= old.time + rounding and cost <= old.cost and slope <= old.slope
        if old_wins and not (new_wins and slack > old.slack):
            chain.label_counts[buffer, taken] = count
            return
        if new_wins:
            count -= 1
            last = labels[count]
            _write_label(old, last.time, last.cost, last.slope, last.slack)
        else:
            index += 1
    if count == MOST_LABELS:
        # The latest label makes room, so that no feasible route is lost.
        for earlier in range(count):
            if index == count or labels[earlier].time > labels[index].time:
                index = earlier
    else:
        count += 1
    _write_label(labels[index], time, cost, slope, slack)
    chain.label_counts[buffer, taken] = count


@inline
def _write_label(label: Label, time: float, cost: float, slope: float, slack: float) -> None:
    label.time = time
    label.cost = cost
    label.slope = slope
    label.slack = slack
