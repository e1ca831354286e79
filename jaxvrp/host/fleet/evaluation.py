"""Evaluating a route by every rule.

`evaluate` takes time in proportion to the route's length. It is exact under the common rules, and
gives a lower bound under the rest. `refine` then searches for the cheapest timetable, and makes the
figures exact. Most annealing steps are rejected on the bound alone, so a step usually refines its
routes only at its end.

A route's value is its cost plus the penalties for its violations. A draft is a new version of a
route that is not in the plan. A phase is the part of a route between two breaks. Sites 1 to n are
the customers, so any higher site is a depot. `chain` is the working memory of an annealing run.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.drafts import append, is_customer, stop_at
from jaxvrp.host.fleet.network import Network, VehicleType
from jaxvrp.host.fleet.rules import eligibility, loads, releases, shipments, travel, windows
from jaxvrp.host.fleet.state import NO_DEPOT, RichChain, Route
from jaxvrp.host.fleet.timetable import search_timetables
from jaxvrp.host.vectors import Vector, where


@inline
def time_penalty(chain: RichChain, violation: Vector) -> Vector:
    """Return the penalty for a time violation: a rate per unit, plus a barrier for any at all."""
    status = chain.status
    return status.time_penalty * violation + where(violation > 0.0, status.barrier, 0.0)


@inline
def load_penalty(chain: RichChain, violation: Vector) -> Vector:
    """Return the penalty for a load violation: a rate per unit, plus a barrier for any at all."""
    status = chain.status
    return status.load_penalty * violation + where(violation > 0.0, status.barrier, 0.0)


@inline
def update_value(chain: RichChain, route: Route) -> None:
    """Work out a route's value under the current penalties."""
    penalty = time_penalty(chain, route.time_violation) + load_penalty(chain, route.load_violation)
    route.value = route.cost + penalty if route.length else 0.0


@inline
def refined_value(chain: RichChain, route: Route) -> float:
    """Return a route's value, including all that `refine` has added to it."""
    return route.value + route.extra_cost + time_penalty(chain, route.extra_violation)


@inline
def _refines_at_once(chain: RichChain, vehicle: VehicleType) -> bool:
    """Return whether drafts are refined as they are evaluated, and not at the end of the step.

    That is so in a careful search, and for a type whose lower bounds often miss a violation.
    """
    return chain.status.is_careful | vehicle.has_weak_bounds


@inline
def comparable_value(network: Network, chain: RichChain, route: Route) -> float:
    """Return a route's value, for a comparison with a freshly evaluated draft.

    It includes what `refine` has added only if the draft would be refined too.
    """
    if network.has_timetables and _refines_at_once(chain, network.types[route.type]):
        return refined_value(chain, route)
    return route.value


@routine
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Drop a draft's needless reloads, and work out all its figures and tables from its visits."""
    vehicle = network.types[route.type]
    chain.stops[route.first_entry] = vehicle.start
    # These two hold for a route without reloads. `_tidy_reloads` corrects them for any other.
    route.reload_count = 0
    route.first_trip_legs = route.length + 1
    if network.has_reloads and _has_reloads(network, chain, route):
        _tidy_reloads(network, chain, route)
    route.customer_count = route.length - route.reload_count
    must_unload = network.has_reloads and vehicle.must_unload and route.length > 0
    if must_unload and loads.ends_loaded(network, chain, route):
        _evaluate_with_unloading(network, chain, route)
    else:
        _evaluate_ending_at(network, chain, route, NO_DEPOT)
    if _refines_at_once(chain, vehicle):
        refine(network, chain, route)


@inline
def _has_reloads(network: Network, chain: RichChain, route: Route) -> bool:
    highest_site = 0
    for index in range(1, route.length + 1):
        highest_site = max(highest_site, stop_at(chain, route, index))
    return highest_site > network.customers


@only_with("has_reloads")
def _tidy_reloads(network: Network, chain: RichChain, route: Route) -> None:
    """Drop each reload that would start or end an empty trip, and count the others.

    Only a vehicle that is under way, with a first trip loaded before re-planning, may begin with a
    reload.
    """
    length = route.length
    # The visits that stay are appended again, in place.
    route.length = 0
    is_under_way = network.types[route.type].is_under_way
    for index in range(1, length + 1):
        site = stop_at(chain, route, index)
        if site > network.customers:
            precedes_customer = index < length and is_customer(
                network, stop_at(chain, route, index + 1)
            )
            if not (precedes_customer and (route.length or is_under_way)):
                continue
            if route.reload_count == 0:  # the first reload ends the first trip
                route.first_trip_legs = route.length + 1
            route.reload_count += 1
        append(chain, route, site)


@only_with("has_reloads")
def _evaluate_with_unloading(network: Network, chain: RichChain, route: Route) -> None:
    """Evaluate a route that goes home by way of the best of its reload depots."""
    vehicle = network.types[route.type]
    best_depot = network.reload_depots[vehicle.first_depot]
    least_violation = np.inf
    least_cost = np.inf
    if vehicle.depot_count > 1:
        for index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
            _evaluate_ending_at(network, chain, route, network.reload_depots[index])
            refine(network, chain, route)
            violation = route.time_violation + route.extra_violation
            cost = route.cost + route.extra_cost
            if violation < least_violation or (violation == least_violation and cost < least_cost):
                best_depot = network.reload_depots[index]
                least_violation = violation
                least_cost = cost
    _evaluate_ending_at(network, chain, route, best_depot)


@routine
def _evaluate_ending_at(
    network: Network, chain: RichChain, route: Route, unload_depot: int
) -> None:
    """Evaluate a route that unloads at this depot on its way home, unless that is NO_DEPOT."""
    vehicle = network.types[route.type]
    route.leg_count = route.length + 1
    if unload_depot != NO_DEPOT:
        chain.stops[route.first_entry + route.leg_count] = unload_depot
        route.leg_count += 1
    chain.stops[route.first_entry + route.leg_count] = vehicle.end

    travel.evaluate(network, chain, route)
    loads.evaluate(network, chain, route)
    eligibility.evaluate(network, chain, route)
    if network.has_shipments:
        shipments.evaluate(network, chain, route)
    if network.has_releases:
        releases.evaluate(network, chain, route)
    times = windows.TimeScore(0.0, 0.0, 0.0)
    route.phase_count = 1
    if network.has_times:
        times = windows.evaluate(network, chain, route)

    route.time_cost = times.cost
    route.lateness_cost = times.lateness_cost
    route.cost = travel.cost(vehicle, route.distance, route.driving, route.service_time)
    route.cost += times.cost + route.surcharge
    route.time_violation = times.violation + travel.violation(
        network, vehicle, route.distance, route.driving, float(route.forbidden_arcs)
    )
    # With tolls, `route.distance` is a cost, so the true length comes from another matrix.
    if network.has_travel_limits and vehicle.length_matrix != vehicle.distance_matrix:
        route.time_violation += travel.length_violation(network, chain, route)
    added_customers = 0  # the route is judged as it is
    route.load_violation = route.excess_load + eligibility.violation(
        vehicle, route, added_customers
    )
    route.is_refined = False
    route.extra_cost = 0.0
    route.extra_violation = 0.0
    update_value(chain, route)


@only_with("has_timetables")
def refine(network: Network, chain: RichChain, route: Route) -> None:
    """Find by how much a route's exact cost and violation exceed those that `evaluate` gave.

    A route that is known to break a time limit keeps its lower bounds.
    """
    if route.is_refined or route.time_violation > 0 or not route.length:
        return
    route.is_refined = True
    if _needs_timetable(network, chain, route):
        timetable = search_timetables(network, chain, route)
        route.extra_cost = timetable.cost - route.time_cost
        route.extra_violation = timetable.violation


@inline
def _needs_timetable(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether the times that `windows.evaluate` gave may be only lower bounds."""
    vehicle = network.types[route.type]
    may_skip_breaks = route.phase_count < vehicle.phase_count_all_breaks
    if vehicle.has_irregular_breaks or may_skip_breaks or route.lateness_cost > 0:
        return True
    # Several breaks, or a stop with several windows, leave a choice between timetables. The choice
    # matters only if the duration or lateness counts.
    break_count = route.phase_count - 1
    has_choices = break_count > 1
    if network.has_several_windows:
        for index in range(1, route.length + 1):
            has_choices |= network.sites[stop_at(chain, route, index)].window_count > 1
    return has_choices and (network.has_durations or bool(network.has_lateness))
