"""The moves 2-opt* and 2-opt, made between the ruin and the recreate of a step.

A ruin removes only short runs of consecutive customers, and these moves rearrange longer parts of
routes. Both cut the first ruined route at its gap, the leg where customers were removed. Leg i of a
route leads from its stop i to its stop i + 1. A slot is the place of one route in the plan.

Each move is chosen by an estimate from distance and time windows. For 2-opt* it also counts the
tightest load dimension, the one that needs the most vehicles. The best move is made even if it
raises the cost, since the insertions that follow may more than make up for that. A draft is a new
version of a route that is not yet in the plan.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, append_visits, discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, empty_route, empty_slot, may_open_route, route_in
from jaxvrp.host.fleet.rules import shipments, windows
from jaxvrp.host.fleet.state import NONE, RichChain, Route

LOAD_ROUNDING = 1e-9  # more than the rounding error of a sum of scaled loads


@routine
def swap_tails(network: Network, chain: RichChain) -> None:
    """Make the best 2-opt* move: exchange the visits after the first gap for another route's tail.

    The second route is another ruined route, or the empty route of an idle vehicle. The move is
    dropped if it needs a forbidden arc, or puts a visit on a vehicle or trip that may not make it.
    """
    # The first `gap_count` touched slots hold the ruined routes, and `gaps` runs parallel to them.
    slot = chain.touched_slots[0]
    route = route_in(chain, slot)
    gap = chain.gaps[0]
    if network.has_shipments:
        gap = _last_leg_without_shipments(network, chain, route, gap)
    least_cost = np.inf
    best_slot = NONE
    best_leg = NONE
    for index in range(1, chain.status.gap_count):
        candidate = route_in(chain, chain.touched_slots[index])
        if candidate.length:
            cost, leg = _best_cut(network, chain, route, gap, candidate)
            if cost < least_cost:
                least_cost = cost
                best_slot = chain.touched_slots[index]
                best_leg = leg
    # Without a best slot, the empty route is only a placeholder of the right type.
    second_route = (
        empty_route(chain, route.type) if best_slot == NONE else route_in(chain, best_slot)
    )
    # An exchange with an idle vehicle's empty route splits the route in two.
    if may_open_route(chain, route.type):
        cost, leg = _best_cut(network, chain, route, gap, empty_route(chain, route.type))
        if cost + network.types[route.type].fixed_cost < least_cost:
            second_route = empty_route(chain, route.type)
            best_slot = empty_slot(chain)
            best_leg = leg
    # A route that the ruin has emptied has given up its vehicle, and needs one to take a tail.
    lacks_vehicle = not route.length and chain.idle_vehicles[route.type] <= 0
    if best_slot == NONE or lacks_vehicle:
        return
    draft = _joined(network, chain, route, gap, second_route, best_leg)
    second_draft = _joined(network, chain, second_route, best_leg, route, gap)
    misplaced_visits = draft.misplaced_visits + second_draft.misplaced_visits
    forbidden_arcs = draft.forbidden_arcs + second_draft.forbidden_arcs
    if misplaced_visits + forbidden_arcs > 0:
        discard(chain, draft)
        discard(chain, second_draft)
    else:
        adopt(network, chain, slot, draft)
        adopt(network, chain, best_slot, second_draft)


@inline
def _last_leg_without_shipments(
    network: Network, chain: RichChain, route: Route, until: int
) -> int:
    """Return the last leg, no later than leg `until`, on which no shipment is on board."""
    last_leg = 0
    shipments_on_board = 0
    for leg in range(1, until + 1):
        shipments_on_board += shipments.change_in_open_shipments(
            network, stop_at(chain, route, leg)
        )
        last_leg = last_leg if shipments_on_board else leg
    return last_leg


@routine
def _joined(
    network: Network, chain: RichChain, head: Route, head_leg: int, tail: Route, tail_leg: int
) -> Route:
    """Return an evaluated draft of `head` up to `head_leg`, followed by `tail` after `tail_leg`."""
    draft = new_draft(chain, head.type, head_leg + tail.length - tail_leg)
    append_visits(chain, draft, head, 0, head_leg)
    append_visits(chain, draft, tail, tail_leg, tail.length)
    evaluate(network, chain, draft)
    return draft


@routine
def _deliveries_around(
    network: Network, chain: RichChain, route: Route, leg: int
) -> tuple[float, float]:
    """Return what a leg's trip delivers before the leg and after it, in the tightest dimension."""
    if network.has_load_profiles:
        leg_load = chain.leg_loads[network.tightest_dimension, route.first_entry + leg]
        return leg_load.delivered, leg_load.trip_deliveries - leg_load.delivered
    # The route is then one trip of deliveries only, so its peak load is their total.
    before = 0.0
    for index in range(1, leg + 1):
        before += network.demands[network.tightest_dimension, stop_at(chain, route, index)].delivery
    return before, chain.route_loads[route.id, network.tightest_dimension].peak - before


@routine
def _best_cut(
    network: Network, chain: RichChain, route: Route, gap: int, second_route: Route
) -> tuple[float, int]:
    """Return the estimated cost of the best exchange of tails, and where it cuts `second_route`.

    `route` is cut at the gap. The cost leaves out the terms that are the same for every second
    route. It is inf if no exchange is possible.
    """
    status = chain.status
    vehicle = network.types[route.type]
    distances = network.arcs_from[vehicle.distance_matrix]
    durations = network.arcs_from[vehicle.duration_matrix]
    cost_per_time = vehicle.driving_cost + vehicle.working_cost
    cost_per_distance = vehicle.distance_cost + cost_per_time * network.time_per_distance
    origin = stop_at(chain, route, gap)
    target = stop_at(chain, route, gap + 1)
    head_load, tail_load = _deliveries_around(network, chain, route, gap)
    second_head_load, second_tail_load = _deliveries_around(network, chain, second_route, 0)
    capacity = network.capacity[route.type, network.tightest_dimension]
    second_capacity = network.capacity[second_route.type, network.tightest_dimension]
    departure = 0.0
    latest_arrival = np.inf
    if network.has_times:
        departure = windows.earliest_timing(chain, route, gap).departure
        latest_arrival = windows.latest_timing(chain, route, gap).latest_arrival

    least_cost = np.inf
    best_leg = NONE
    shipments_on_board = 0
    for leg in range(second_route.length + 1):
        second_origin = stop_at(chain, second_route, leg)
        second_target = stop_at(chain, second_route, leg + 1)
        if network.has_shipments:
            shipments_on_board += shipments.change_in_open_shipments(network, second_origin)
        if network.has_load_profiles:  # with reloads or pickups, a running total would be wrong
            second_head_load, second_tail_load = _deliveries_around(
                network, chain, second_route, leg
            )
        else:
            delivery = network.demands[network.tightest_dimension, second_origin].delivery
            second_head_load += delivery
            second_tail_load -= delivery
        distance = distances[origin, second_target] + distances[second_origin, target]
        cost = cost_per_distance * (distance - chain.legs[second_route.first_entry + leg].distance)
        excess = max(head_load + second_tail_load - capacity, 0.0)
        excess += max(second_head_load + tail_load - second_capacity, 0.0)
        # Take off the excess load that the second route has already.
        excess -= max(second_head_load + second_tail_load - second_capacity, 0.0)
        cost += status.load_penalty * excess
        swaps_nothing = gap == route.length and leg == second_route.length
        swaps_all = gap == 0 and leg == 0 and route.type == second_route.type
        if cost >= least_cost or shipments_on_board or swaps_nothing or swaps_all:
            continue
        if network.has_times:
            second_departure = windows.earliest_timing(chain, second_route, leg).departure
            second_latest_arrival = windows.latest_timing(chain, second_route, leg).latest_arrival
            arrival = departure + durations[origin, second_target] * vehicle.drive_factor
            second_arrival = (
                second_departure + durations[second_origin, target] * vehicle.drive_factor
            )
            warp = max(arrival - second_latest_arrival, 0.0)
            second_warp = max(second_arrival - latest_arrival, 0.0)
            cost += status.time_penalty * (warp + second_warp)
        if cost < least_cost:
            least_cost = cost
            best_leg = leg
    return least_cost, best_leg


@routine
def reverse_segment(network: Network, chain: RichChain) -> None:
    """Make the best 2-opt move: reverse a segment that starts right after the first gap.

    Of the segments whose reversal keeps the time windows, it takes the one that gives the shortest
    route.
    """
    slot = chain.touched_slots[0]
    route = route_in(chain, slot)
    gap = chain.gaps[0]
    segment_end = _best_segment_end(network, chain, route, gap)
    if segment_end == NONE:
        return
    draft = new_draft(chain, route.type, route.length)
    append_visits(chain, draft, route, 0, gap)
    for index in range(segment_end, gap, -1):
        append(chain, draft, stop_at(chain, route, index))
    append_visits(chain, draft, route, segment_end, route.length)
    evaluate(network, chain, draft)
    # The segment was chosen without regard to breaks, pickups, or the closed times between a stop's
    # windows. So the evaluated draft may still break a rule.
    time_violation = draft.time_violation + draft.extra_violation
    adds_time_violation = time_violation > route.time_violation + route.extra_violation
    if adds_time_violation or draft.load_violation > route.load_violation + LOAD_ROUNDING:
        discard(chain, draft)
    else:
        adopt(network, chain, slot, draft)


@inline
def _is_reversible(network: Network, site: int) -> bool:
    """Return whether a site is a customer, and no end of a shipment."""
    return is_customer(network, site) and not network.sites[site].partner


@inline
def _best_segment_end(network: Network, chain: RichChain, route: Route, gap: int) -> int:
    """Return the last stop of the best segment to reverse after the gap, or NONE.

    A segment holds no reload, and no end of a shipment.
    """
    vehicle = network.types[route.type]
    distances = network.arcs_from[vehicle.distance_matrix]
    durations = network.arcs_from[vehicle.duration_matrix]
    origin = stop_at(chain, route, gap)
    first_site = stop_at(chain, route, gap + 1)
    if not _is_reversible(network, first_site):
        return NONE
    departure = windows.earliest_timing(chain, route, gap).departure if network.has_times else 0.0
    # These four describe the reversed segment: the distance that reversing its inner arcs adds, its
    # duration, and the window for its start. Each iteration puts one more stop at its front.
    added_distance = 0.0
    duration = chain.legs[route.first_entry + gap + 1].service
    opens = network.sites[first_site].ready
    closes = network.sites[first_site].due
    least_cost = np.inf
    best_end = NONE
    for index in range(gap + 2, route.length + 1):
        previous = stop_at(chain, route, index - 1)
        last_site = stop_at(chain, route, index)
        following = stop_at(chain, route, index + 1)
        if not _is_reversible(network, last_site):
            break
        leg = chain.legs[route.first_entry + index]
        added_distance += distances[last_site, previous] - distances[previous, last_site]
        if network.has_times:
            service_and_drive = leg.service + durations[last_site, previous] * vehicle.drive_factor
            if leg.ready + service_and_drive > closes:
                break
            wait = max(opens - service_and_drive - leg.due, 0.0)
            duration += service_and_drive + wait
            opens = max(opens - service_and_drive, leg.ready) - wait
            closes = min(closes - service_and_drive, leg.due)
            start = max(departure + durations[origin, last_site] * vehicle.drive_factor, opens)
            latest_arrival = windows.latest_timing(chain, route, index).latest_arrival
            drive_onwards = durations[first_site, following] * vehicle.drive_factor
            if start > min(closes, latest_arrival - duration - drive_onwards):
                continue
        # Every reversal removes the arc at the gap, so the cost leaves that term out.
        cost = (
            added_distance
            + distances[origin, last_site]
            + distances[first_site, following]
            - leg.distance
        )
        if cost < least_cost:
            least_cost = cost
            best_end = index
    return best_end
