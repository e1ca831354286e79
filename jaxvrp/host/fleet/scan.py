"""The vectorised scan: what one more customer costs on every leg of a route, under all rules."""

import numpy as np

from jaxvrp.host.blocks import block, store
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.evaluation import comparable_value, load_penalty, time_penalty
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules import eligibility, loads, releases, travel, windows
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import WIDTH, Vector, counting_from, first_true, least_element, where


@inline
def padded_positions(route: Route) -> int:
    """Return the number of a route's insertion positions, rounded up to whole blocks."""
    return (route.length // WIDTH + 1) * WIDTH


@inline
def least_load_violation(network: Network, chain: RichChain, route: Route, customer: int) -> float:
    """Return the least load violation of the route with this customer on any leg."""
    violation = route.excess_load + loads.least_added_excess(network, chain, route, customer)
    return violation + eligibility.violation(network.types[route.type], route, 1)


@routine
def price_legs(
    network: Network,
    chain: RichChain,
    route: Route,
    customer: int,
    reload: int,
    costs: np.ndarray,
    first: int,
    cutoff: float,
) -> float:
    """Write the customer's insertion cost on each leg to `costs`, from index `first` on.

    Return the least of them. A block in which no leg can cost less than the cutoff gets inf, and so
    does the padding of the last block. If the result is inf, `costs` may hold stale values.
    `reload` is as in `RouteScan`.
    """
    status = chain.status
    vehicle = network.types[route.type]
    site = network.sites[customer]
    base = -comparable_value(network, chain, route)
    if network.has_ties:
        base += route.surcharge + network.surcharges[route.type, customer]
    load_value = 0.0
    if not (network.has_reloads and reload):
        load_value = load_penalty(chain, least_load_violation(network, chain, route, customer))
    # A customer can lower a route's cost only as a shortcut, which an ordinary step ignores.
    allowed_penalty = cutoff - base - load_value
    if not (status.is_exhaustive or route.forbidden_arcs):
        allowed_penalty -= route.cost - route.surcharge
    if allowed_penalty <= 0:
        return np.inf
    if not network.has_load_profiles:
        base += load_value

    least = np.inf
    for leg in range(0, route.length + 1, WIDTH):
        entry = route.first + leg
        store(costs, first + leg, np.inf)
        if network.has_times:
            warp = windows.least_warp(network, chain, route, site, leg)
            if warp * status.time_penalty >= allowed_penalty:
                continue
        legs = block(chain.legs, entry)
        detour = travel.detour(network, chain, vehicle, legs, entry, customer, reload)
        distance = route.distance + detour.distance
        driving = route.driving + detour.driving
        cost = base + travel.cost(vehicle, distance, driving, route.serving + detour.serving)
        if network.has_load_profiles or network.has_lateness:
            # These rules take so long that it pays to find out whether the block is too far away.
            busy = route.busy + detour.driving + detour.serving
            first_near = first_true(cost + vehicle.working_cost * busy < cutoff)
            if first_near == WIDTH or leg + first_near > route.length:
                continue
        violation = 0.0
        if network.has_forbidden_arcs or network.has_travel_limits:
            forbidden_arcs = route.forbidden_arcs + detour.forbidden_arcs
            violation = travel.violation(network, vehicle, distance, driving, forbidden_arcs)
        if network.has_times:
            cost += _time_value(network, chain, route, customer, reload, entry, detour, violation)
        else:
            cost += time_penalty(chain, violation)
        if network.has_load_profiles:
            load_violation = _load_violation(network, chain, route, customer, reload, leg)
            cost += load_penalty(chain, load_violation)
        cost = where(counting_from(leg) > route.length, np.inf, cost)
        store(costs, first + leg, cost)
        least = min(least, cost)
    return least_element(least)


@inline
def _time_value(
    network: Network,
    chain: RichChain,
    route: Route,
    customer: int,
    reload: int,
    entry: int,
    detour: travel.Detour,
    travel_violation: Vector,
) -> Vector:
    """Return the route's time cost and time penalty, in the visit's best phase and window."""
    site = network.sites[customer]
    legs: Leg = block(chain.legs, entry)
    earliest = -np.inf
    violation = travel_violation
    if network.has_reloads and reload > 0:
        vehicle = network.types[route.type]
        loaded = max(network.sites[reload].ready, site.release) + detour.loading
        earliest = loaded + network.out_of[vehicle.durations, reload, customer] * vehicle.pace
    elif network.has_releases and site.release > -np.inf:
        departure, warp = releases.departure_after(site.release, legs)
        earliest = departure + detour.inward
        violation += warp

    least = np.inf
    for phase_index in range(route.phase_count):
        phase_legs = chain.phase_legs[route.id, phase_index]
        leg = entry - route.first
        if phase_legs.last < leg or phase_legs.first >= leg + WIDTH:
            continue
        phase = network.phases[route.first_phase + phase_index]
        timings = block(chain.timings[phase_index], entry)
        window_count = site.window_count if network.has_several_windows else 1
        for window_index in range(site.first_window, site.first_window + window_count):
            window = network.windows[window_index]
            if window.due < phase.opens or window.ready > phase.closes:
                continue
            times = windows.with_visit(
                network, route, site, phase, window, legs, timings, detour, earliest
            )
            value = times.cost + time_penalty(chain, times.violation + violation)
            if route.phase_count > 1:
                value = where(counting_from(leg) < phase_legs.first, np.inf, value)
                value = where(counting_from(leg) > phase_legs.last, np.inf, value)
            least = min(least, value)
    return least


@inline
def _load_violation(
    network: Network, chain: RichChain, route: Route, customer: int, reload: int, leg: int
) -> Vector:
    """Return the route's load violation with the customer on each leg of a block."""
    vehicle = network.types[route.type]
    entry = route.first + leg
    if network.has_reloads and reload:
        added = loads.added_excess_with_reload(network, chain, route, entry, customer, reload)
        # The bound is a difference of large numbers, and its rounding must not raise a barrier.
        excess = max(route.excess_load + added - 1e-9, 0.0)
    else:
        excess = route.excess_load + loads.added_excess(network, chain, entry, customer)
    violation = excess + eligibility.violation(vehicle, route, 1)
    if network.has_ties and network.has_reloads and network.sites[customer].trip:
        violation += eligibility.wrong_trips(vehicle, route, network.sites[customer], leg, reload)
    return violation
