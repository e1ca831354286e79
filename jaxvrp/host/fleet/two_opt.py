"""2-opt* and 2-opt at the gap that a ruin left. They move more stops than a string holds.

Each move is chosen by an estimate from distance, time windows and the tightest load. It is made
even if it is no gain, since the insertions that follow may make it one.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, append_visits, discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, empty_slot, may_open_route, route_in
from jaxvrp.host.fleet.rules import shipments, windows
from jaxvrp.host.fleet.state import NONE, RichChain, Route


@routine
def swap_tails(network: Network, chain: RichChain) -> None:
    """Make the best 2-opt* move between the first gap and another ruined route or an idle one."""
    slot = chain.touched[0]
    route = route_in(chain, slot)
    gap = chain.gaps[0]
    if network.has_shipments:
        gap = _last_leg_without_shipments(network, chain, route, gap)
    least = np.inf
    best_slot = NONE
    best_leg = NONE
    for index in range(1, chain.status.gap_count):
        partner = route_in(chain, chain.touched[index])
        if partner.length:
            cost, leg = _best_cut(network, chain, route, gap, partner)
            if cost < least:
                least = cost
                best_slot = chain.touched[index]
                best_leg = leg
    partner = chain.routes[route.type] if best_slot == NONE else route_in(chain, best_slot)
    if may_open_route(chain, route.type):
        cost, leg = _best_cut(network, chain, route, gap, chain.routes[route.type])
        if cost + network.types[route.type].fixed_cost < least:
            partner = chain.routes[route.type]
            best_slot = empty_slot(chain)
            best_leg = leg
    if best_slot == NONE or (not route.length and chain.stock[route.type] <= 0):
        return
    draft = _joined(network, chain, route, gap, partner, best_leg)
    partner_draft = _joined(network, chain, partner, best_leg, route, gap)
    misplaced = draft.misplaced + partner_draft.misplaced
    forbidden_arcs = draft.forbidden_arcs + partner_draft.forbidden_arcs
    if misplaced + forbidden_arcs > 0:
        discard(chain, draft)
        discard(chain, partner_draft)
    else:
        adopt(network, chain, slot, draft)
        adopt(network, chain, best_slot, partner_draft)


@inline
def _last_leg_without_shipments(
    network: Network, chain: RichChain, route: Route, until: int
) -> int:
    """Return the last leg up to this one on which no shipment is on board."""
    last = 0
    on_board = 0
    for leg in range(1, until + 1):
        on_board += shipments.opened_by(network, stop_at(chain, route, leg))
        last = last if on_board else leg
    return last


@routine
def _joined(
    network: Network, chain: RichChain, head: Route, head_leg: int, tail: Route, tail_leg: int
) -> Route:
    """Return an evaluated draft with one route's visits before a leg, and another's after one."""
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
        leg_load = chain.leg_loads[network.tightest_load, route.first + leg]
        return leg_load.delivered, leg_load.deliveries - leg_load.delivered
    before = 0.0
    for index in range(1, leg + 1):
        before += network.demands[network.tightest_load, stop_at(chain, route, index)].delivery
    return before, chain.route_loads[route.id, network.tightest_load].peak - before


@routine
def _best_cut(
    network: Network, chain: RichChain, route: Route, gap: int, partner: Route
) -> tuple[float, int]:
    """Return the estimated cost and the leg of `partner` for the best exchange of tails.

    The cost leaves out what is the same for every partner. It is inf if there is no exchange.
    """
    status = chain.status
    vehicle = network.types[route.type]
    distances = network.out_of[vehicle.distances]
    durations = network.out_of[vehicle.durations]
    time_rate = vehicle.driving_cost + vehicle.working_cost
    rate = vehicle.distance_cost + time_rate * network.time_per_distance
    origin = stop_at(chain, route, gap)
    target = stop_at(chain, route, gap + 1)
    head_load, tail_load = _deliveries_around(network, chain, route, gap)
    partner_head_load, partner_tail_load = _deliveries_around(network, chain, partner, 0)
    capacity = network.capacity[route.type, network.tightest_load]
    partner_capacity = network.capacity[partner.type, network.tightest_load]
    leave = 0.0
    latest = np.inf
    if network.has_times:
        leave = windows.earliest_timing(chain, route, gap).leave
        latest = windows.latest_timing(chain, route, gap).latest

    least = np.inf
    best_leg = NONE
    shipments_on_board = 0
    for leg in range(partner.length + 1):
        partner_origin = stop_at(chain, partner, leg)
        partner_target = stop_at(chain, partner, leg + 1)
        if network.has_shipments:
            shipments_on_board += shipments.opened_by(network, partner_origin)
        if network.has_load_profiles:
            partner_head_load, partner_tail_load = _deliveries_around(network, chain, partner, leg)
        else:
            delivery = network.demands[network.tightest_load, partner_origin].delivery
            partner_head_load += delivery
            partner_tail_load -= delivery
        distance = distances[origin, partner_target] + distances[partner_origin, target]
        cost = rate * (distance - chain.legs[partner.first + leg].distance)
        excess = max(head_load + partner_tail_load - capacity, 0.0)
        excess += max(partner_head_load + tail_load - partner_capacity, 0.0)
        excess -= max(partner_head_load + partner_tail_load - partner_capacity, 0.0)
        cost += status.load_penalty * excess
        swaps_nothing = gap == route.length and leg == partner.length
        swaps_all = gap == 0 and leg == 0 and route.type == partner.type
        if cost >= least or shipments_on_board or swaps_nothing or swaps_all:
            continue
        if network.has_times:
            partner_leave = windows.earliest_timing(chain, partner, leg).leave
            partner_latest = windows.latest_timing(chain, partner, leg).latest
            arrival = leave + durations[origin, partner_target] * vehicle.pace
            partner_arrival = partner_leave + durations[partner_origin, target] * vehicle.pace
            warp = max(arrival - partner_latest, 0.0) + max(partner_arrival - latest, 0.0)
            cost += status.time_penalty * warp
        if cost < least:
            least = cost
            best_leg = leg
    return least, best_leg


@routine
def reverse_segment(network: Network, chain: RichChain) -> None:
    """Make the shortest 2-opt move after the first gap that keeps the reversed stops on time."""
    slot = chain.touched[0]
    route = route_in(chain, slot)
    gap = chain.gaps[0]
    last = _best_segment_end(network, chain, route, gap)
    if last == NONE:
        return
    draft = new_draft(chain, route.type, route.length)
    append_visits(chain, draft, route, 0, gap)
    for index in range(last, gap, -1):
        append(chain, draft, stop_at(chain, route, index))
    append_visits(chain, draft, route, last, route.length)
    evaluate(network, chain, draft)
    # The choice saw neither breaks, nor pickups, nor the gaps between a stop's windows.
    time_violation = draft.time_violation + draft.extra_violation
    is_later = time_violation > route.time_violation + route.extra_violation
    if is_later or draft.load_violation > route.load_violation + 1e-9:
        discard(chain, draft)
    else:
        adopt(network, chain, slot, draft)


@inline
def _is_reversible(network: Network, site: int) -> bool:
    return is_customer(network, site) and not network.sites[site].partner


@inline
def _best_segment_end(network: Network, chain: RichChain, route: Route, gap: int) -> int:
    """Return the last stop of the best segment to reverse after the gap, or NONE.

    A segment holds no reload, and no end of a shipment.
    """
    vehicle = network.types[route.type]
    distances = network.out_of[vehicle.distances]
    durations = network.out_of[vehicle.durations]
    origin = stop_at(chain, route, gap)
    first = stop_at(chain, route, gap + 1)
    if not _is_reversible(network, first):
        return NONE
    leave = windows.earliest_timing(chain, route, gap).leave if network.has_times else 0.0
    # The reversed segment: the distance that it adds, its duration, and the window for its start.
    added = 0.0
    duration = chain.legs[route.first + gap + 1].service
    opens = network.sites[first].ready
    closes = network.sites[first].due
    least = np.inf
    best = NONE
    for index in range(gap + 2, route.length + 1):
        previous = stop_at(chain, route, index - 1)
        last = stop_at(chain, route, index)
        following = stop_at(chain, route, index + 1)
        if not _is_reversible(network, last):
            break
        leg = chain.legs[route.first + index]
        added += distances[last, previous] - distances[previous, last]
        if network.has_times:
            hop = leg.service + durations[last, previous] * vehicle.pace
            if leg.ready + hop > closes:
                break
            wait = max(opens - hop - leg.due, 0.0)
            duration += hop + wait
            opens = max(opens - hop, leg.ready) - wait
            closes = min(closes - hop, leg.due)
            start = max(leave + durations[origin, last] * vehicle.pace, opens)
            latest = windows.latest_timing(chain, route, index).latest
            if start > min(closes, latest - duration - durations[first, following] * vehicle.pace):
                continue
        cost = added + distances[origin, last] + distances[first, following] - leg.distance
        if cost < least:
            least = cost
            best = index
    return best
