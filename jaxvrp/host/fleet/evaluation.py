"""Evaluating a route by every rule.

`evaluate` takes time in proportion to the route's length. It is exact under the common rules, and
gives a lower bound under the rest. `settle` then searches for the cheapest timetable, and makes the
figures exact. Most steps are rejected on the bound alone, so a step settles its routes only at its
end.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.drafts import append, is_customer, stop_at
from jaxvrp.host.fleet.network import Network, VehicleType
from jaxvrp.host.fleet.rules import eligibility, loads, releases, shipments, travel, windows
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.fleet.timetable import search_timetables
from jaxvrp.host.vectors import Vector, where


@inline
def time_penalty(chain: RichChain, violation: Vector) -> Vector:
    """Return the current penalty for this much time violation."""
    status = chain.status
    return status.time_penalty * violation + where(violation > 0.0, status.barrier, 0.0)


@inline
def load_penalty(chain: RichChain, violation: Vector) -> Vector:
    """Return the current penalty for this much load violation."""
    status = chain.status
    return status.load_penalty * violation + where(violation > 0.0, status.barrier, 0.0)


@inline
def update_value(chain: RichChain, route: Route) -> None:
    """Work out a route's value under the current penalties."""
    penalty = time_penalty(chain, route.time_violation) + load_penalty(chain, route.load_violation)
    route.value = route.cost + penalty if route.length else 0.0


@inline
def settled_value(chain: RichChain, route: Route) -> float:
    """Return a route's value, with all that settling has added to it."""
    return route.value + route.extra_cost + time_penalty(chain, route.extra_violation)


@inline
def _settles_at_once(chain: RichChain, vehicle: VehicleType) -> bool:
    """Return whether drafts are settled as they are evaluated, and not at the end of the step."""
    return chain.status.is_careful | vehicle.has_weak_bounds


@inline
def comparable_value(network: Network, chain: RichChain, route: Route) -> float:
    """Return the value of a route that compares fairly with that of a freshly evaluated draft."""
    if network.has_timetables and _settles_at_once(chain, network.types[route.type]):
        return settled_value(chain, route)
    return route.value


@routine
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Work out all of a draft's figures and tables from its visits, less any needless reloads."""
    vehicle = network.types[route.type]
    chain.stops[route.first] = vehicle.start
    route.reloads = 0
    route.first_trip_legs = route.length + 1
    if network.has_reloads and _has_reloads(network, chain, route):
        _tidy_reloads(network, chain, route)
    route.customers = route.length - route.reloads
    must_unload = network.has_reloads and vehicle.unloads and route.length > 0
    if must_unload and loads.ends_loaded(network, chain, route):
        _evaluate_with_unloading(network, chain, route)
    else:
        _evaluate_ending_at(network, chain, route, 0)
    if _settles_at_once(chain, vehicle):
        settle(network, chain, route)


@inline
def _has_reloads(network: Network, chain: RichChain, route: Route) -> bool:
    highest_site = 0
    for index in range(1, route.length + 1):
        highest_site = max(highest_site, stop_at(chain, route, index))
    return highest_site > network.customers


@only_with("has_reloads")
def _tidy_reloads(network: Network, chain: RichChain, route: Route) -> None:
    """Drop each reload that an empty trip follows or precedes, and count the others.

    Only a vehicle that is under way may begin with a reload.
    """
    length = route.length
    route.length = 0
    is_under_way = network.types[route.type].is_under_way
    for index in range(1, length + 1):
        site = stop_at(chain, route, index)
        if site > network.customers:
            is_followed = index < length and is_customer(network, stop_at(chain, route, index + 1))
            if not (is_followed and (route.length or is_under_way)):
                continue
            if not route.reloads:
                route.first_trip_legs = route.length + 1
            route.reloads += 1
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
            settle(network, chain, route)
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
    """Evaluate a route that unloads at this depot on its way home. With 0 it goes straight home."""
    vehicle = network.types[route.type]
    route.legs = route.length + 1
    if unload_depot:
        chain.stops[route.first + route.legs] = unload_depot
        route.legs += 1
    chain.stops[route.first + route.legs] = vehicle.end

    travel.evaluate(network, chain, route)
    loads.evaluate(network, chain, route)
    eligibility.evaluate(network, chain, route)
    if network.has_shipments:
        shipments.evaluate(network, chain, route)
    if network.has_releases:
        releases.evaluate(network, chain, route)
    times = windows.RouteTimes(0.0, 0.0, 0.0)
    route.phase_count = 1
    if network.has_times:
        times = windows.evaluate(network, chain, route)

    route.time_cost = times.cost
    route.lateness_cost = times.lateness_cost
    route.cost = travel.cost(vehicle, route.distance, route.driving, route.serving)
    route.cost += times.cost + route.surcharge
    route.time_violation = times.violation + travel.violation(
        network, vehicle, route.distance, route.driving, float(route.forbidden_arcs)
    )
    if network.has_travel_limits and vehicle.lengths != vehicle.distances:
        route.time_violation += travel.violation_beside_tolls(network, chain, route)
    route.load_violation = route.excess_load + eligibility.violation(vehicle, route, 0)
    route.is_settled = False
    route.extra_cost = 0.0
    route.extra_violation = 0.0
    update_value(chain, route)


@only_with("has_timetables")
def settle(network: Network, chain: RichChain, route: Route) -> None:
    """Find by how much a route's exact cost and violation exceed those that `evaluate` gave.

    A route that is known to break a time limit keeps its lower bounds.
    """
    if route.is_settled or route.time_violation > 0 or not route.length:
        return
    route.is_settled = True
    if _needs_timetable(network, chain, route):
        timetable = search_timetables(network, chain, route)
        route.extra_cost = timetable.cost - route.time_cost
        route.extra_violation = timetable.violation


@inline
def _needs_timetable(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether the times that `windows.evaluate` gave may be only lower bounds."""
    vehicle = network.types[route.type]
    may_skip_breaks = route.phase_count < vehicle.full_phase_count
    if vehicle.has_irregular_breaks or may_skip_breaks or route.lateness_cost > 0:
        return True
    has_choices = route.phase_count > 2
    if network.has_several_windows:
        for index in range(1, route.length + 1):
            has_choices |= network.sites[stop_at(chain, route, index)].window_count > 1
    return has_choices and (network.has_durations or bool(network.has_lateness))
