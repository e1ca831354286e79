"""The vectorised scan: what one more customer costs on every leg of a route, under all rules.

- `network` is the instance, and `chain` is the working memory of one annealing run.
- Leg i of a route leads from its stop i to its stop i + 1. Its entry is its index in `chain.legs`.
- A block is WIDTH consecutive legs, which are computed at once as vectors.
- A phase is the part of a route between two breaks.
- A route's value is its cost plus the penalties for its violations.
- A surcharge is the cost of serving a customer with another vehicle than its usual one.
- An exhaustive search is one that does not assume the triangle inequality.
"""

import numpy as np

from jaxvrp.host.blocks import block, store
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.evaluation import comparable_value, load_penalty, time_penalty
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules import eligibility, loads, releases, travel, windows
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import WIDTH, Vector, counting_from, first_true, least_element, where
from jaxvrp.problem.model.handover import ANY_TRIP

LOAD_ROUNDING = 1e-9  # more than the rounding error of a sum of scaled loads
ADDED_CUSTOMERS = 1  # the scan prices one customer at a time


@inline
def padded_positions(route: Route) -> int:
    """Return the number of a route's insertion positions, rounded up to whole blocks."""
    return (route.length // WIDTH + 1) * WIDTH


@inline
def least_load_violation(network: Network, chain: RichChain, route: Route, customer: int) -> float:
    """Return the least load violation of the route with this customer on any leg."""
    violation = route.excess_load + loads.least_added_excess(network, chain, route, customer)
    # Breaking a rule of eligibility, such as the limit on stops, counts as a load violation.
    return violation + eligibility.violation(network.types[route.type], route, ADDED_CUSTOMERS)


@routine
def price_legs(
    network: Network,
    chain: RichChain,
    route: Route,
    customer: int,
    reload: int,
    costs: np.ndarray,
    costs_start: int,
    cutoff: float,
) -> float:
    """Write the customer's insertion cost on each leg to `costs`, from index `costs_start` on.

    Return the least of those costs. A block in which no leg can cost less than the cutoff gets inf,
    and so does the padding of the last block. If the result is inf, `costs` may hold stale values.

    A `reload` of +d adds a reload at site d just before the customer, -d just after, and 0 none.
    """
    status = chain.status
    vehicle = network.types[route.type]
    site = network.sites[customer]
    # An insertion cost is the route's new value less its old one. `base_cost` collects the terms
    # that are the same on every leg.
    base_cost = -comparable_value(network, chain, route)
    if network.has_usual_vehicles:
        base_cost += route.surcharge + network.surcharges[route.type, customer]
    least_load_penalty = 0.0
    if not (network.has_reloads and reload):  # a new reload may remove any excess load
        least_load_penalty = load_penalty(
            chain, least_load_violation(network, chain, route, customer)
        )
    # `allowed_penalty` is the time penalty at which an insertion would reach the cutoff.
    allowed_penalty = cutoff - base_cost - least_load_penalty
    if not (status.is_exhaustive or route.forbidden_arcs):
        # By the triangle inequality, the route will cost no less than now. That would not hold for
        # a visit that replaces a forbidden arc.
        allowed_penalty -= route.cost - route.surcharge
    if allowed_penalty <= 0:
        return np.inf
    # Without load profiles, the room for a load is the same on every leg, and so is its penalty.
    if not network.has_load_profiles:
        base_cost += least_load_penalty

    least_costs = np.inf  # it becomes a vector: the least cost at each offset within a block
    for leg in range(0, route.length + 1, WIDTH):  # the first leg of each block
        entry = route.first_entry + leg
        store(costs, costs_start + leg, np.inf)
        if network.has_times:
            least_time_warp = windows.time_warp_lower_bound(network, chain, route, site, leg)
            if least_time_warp * status.time_penalty >= allowed_penalty:
                continue
        legs = block(chain.legs, entry)
        detour = travel.detour(network, chain, vehicle, legs, entry, customer, reload)
        distance = route.distance + detour.added_distance
        driving = route.driving + detour.added_driving
        cost = base_cost + travel.cost(
            vehicle, distance, driving, route.service_time + detour.added_service
        )
        if network.has_load_profiles or network.has_lateness:
            # These rules are slow to price, so skip a block whose travel alone costs too much.
            busy_time = route.busy_time + detour.added_driving + detour.added_service
            first_affordable = first_true(cost + vehicle.working_cost * busy_time < cutoff)
            is_none_affordable = first_affordable == WIDTH
            if is_none_affordable or leg + first_affordable > route.length:
                continue
        violation = 0.0
        if network.has_forbidden_arcs or network.has_travel_limits:
            forbidden_arcs = route.forbidden_arcs + detour.added_forbidden_arcs
            violation = travel.violation(network, vehicle, distance, driving, forbidden_arcs)
        if network.has_times:
            cost += _time_value(network, chain, route, customer, reload, entry, detour, violation)
        else:
            cost += time_penalty(chain, violation)
        if network.has_load_profiles:
            load_violation = _load_violation(network, chain, route, customer, reload, leg)
            cost += load_penalty(chain, load_violation)
        cost = where(counting_from(leg) > route.length, np.inf, cost)  # mask the padding
        store(costs, costs_start + leg, cost)
        least_costs = min(least_costs, cost)
    return least_element(least_costs)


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
    """Return the route's time cost plus time penalty, with the customer on each leg of a block.

    The block begins at `entry`. On each leg, the visit takes its best phase and time window.
    """
    site = network.sites[customer]
    legs: Leg = block(chain.legs, entry)
    release_bound = -np.inf  # the earliest arrival at the customer that its release time allows
    violation = travel_violation
    if network.has_reloads and reload > 0:
        vehicle = network.types[route.type]
        # The customer comes first on a new trip, which is loaded once the depot is open and the
        # goods are released.
        loading_end = max(network.sites[reload].ready, site.release) + detour.reload_time
        release_bound = (
            loading_end
            + network.arcs_from[vehicle.duration_matrix, reload, customer] * vehicle.drive_factor
        )
    elif network.has_releases and site.release > -np.inf:
        departure, warp = releases.departure_after(site.release, legs)
        release_bound = departure + detour.time_to_customer
        violation += warp

    least_values = np.inf
    for phase_index in range(route.phase_count):
        phase_legs = chain.phase_legs[route.id, phase_index]  # the legs that can be in this phase
        leg = entry - route.first_entry
        if phase_legs.last < leg or phase_legs.first >= leg + WIDTH:
            continue
        phase = network.phases[route.first_phase + phase_index]
        timings = block(chain.timings[phase_index], entry)
        window_count = site.window_count if network.has_several_windows else 1
        for window_index in range(site.first_window, site.first_window + window_count):
            window = network.windows[window_index]
            if window.due < phase.opens or window.ready > phase.closes:
                continue
            times = windows.score_with_visit(
                network, route, site, phase, window, legs, timings, detour, release_bound
            )
            value = times.cost + time_penalty(chain, times.violation + violation)
            if route.phase_count > 1:
                value = where(counting_from(leg) < phase_legs.first, np.inf, value)
                value = where(counting_from(leg) > phase_legs.last, np.inf, value)
            least_values = min(least_values, value)
    return least_values


@inline
def _load_violation(
    network: Network, chain: RichChain, route: Route, customer: int, reload: int, leg: int
) -> Vector:
    """Return the route's load violation with the customer on each leg of a block."""
    vehicle = network.types[route.type]
    entry = route.first_entry + leg
    if network.has_reloads and reload:
        added_excess = loads.added_excess_with_reload(
            network, chain, route, entry, customer, reload
        )
        # The excess is a difference of large numbers. Its rounding error must not count as a
        # violation, since even the smallest violation can carry a large fixed penalty.
        excess = max(route.excess_load + added_excess - LOAD_ROUNDING, 0.0)
    else:
        excess = route.excess_load + loads.added_excess(network, chain, entry, customer)
    violation = excess + eligibility.violation(vehicle, route, ADDED_CUSTOMERS)
    # In a re-plan, goods that are aboard must stay on the first trip, and others cannot join it.
    if (
        network.has_usual_vehicles
        and network.has_reloads
        and network.sites[customer].required_trip != ANY_TRIP
    ):
        violation += eligibility.wrong_trips(vehicle, route, network.sites[customer], leg, reload)
    return violation
