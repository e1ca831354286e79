"""Who may be on a route: skills, limits on stops and reloads, usual vehicles and required trips.

When re-planning, goods that are aboard must stay on the first trip, and goods at a depot cannot
join a trip that has left.

A stop may have a usual vehicle: one that it prefers, or the one that served it before a re-plan. On
any other vehicle it has a surcharge.

A visit that is not allowed is called misplaced. Each misplaced visit, and each visit beyond a
limit, is a load violation of 1: it is penalised like one unit of excess load.

A trip is the part of a route between two depot visits, and a leg is the drive between two visits.
`chain` is the state of the annealing run, and holds the stops of all routes.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, Network, Site, VehicleType
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.vectors import Vector, counting_from, where
from jaxvrp.problem.model.handover import ABOARD, TO_BE_LOADED


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurately insertions are priced: always exactly."""
    return np.full(len(network.types), EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Count a route's misplaced visits, and add up its surcharges."""
    misplaced_visits = 0
    if network.has_restrictions:
        may_visit = network.may_visit[route.type]
        # The entry at `first_entry` is the route's start, which is no visit.
        for entry in range(route.first_entry + 1, route.first_entry + route.length + 1):
            misplaced_visits += not may_visit[chain.stops[entry]]
    route.misplaced_visits = misplaced_visits
    route.surcharge = 0.0
    if network.has_usual_vehicles:
        _evaluate_surcharges_and_trips(network, chain, route)


@only_with("has_usual_vehicles")
def _evaluate_surcharges_and_trips(network: Network, chain: RichChain, route: Route) -> None:
    """Add the route's surcharges, and count its visits on a wrong trip as misplaced.

    Only a re-plan requires certain trips, and a re-plan always has usual vehicles.
    """
    vehicle = network.types[route.type]
    for index in range(1, route.length + 1):
        stop = chain.stops[route.first_entry + index]
        route.surcharge += network.surcharges[route.type, stop]
        if network.has_reloads:
            site = network.sites[stop]
            is_first_trip = index < route.first_trip_legs
            route.misplaced_visits += _is_on_wrong_trip(vehicle, site, is_first_trip)


@inline
def _is_on_wrong_trip(vehicle: VehicleType, site: Site, is_first_trip: bool) -> bool:
    if is_first_trip:
        return (site.required_trip == TO_BE_LOADED) & vehicle.is_under_way
    return site.required_trip == ABOARD


@inline
def violation(vehicle: VehicleType, route: Route, more_customers: int) -> float:
    """Return the load violation under these rules, after adding `more_customers` to the route."""
    excess_stops = max(route.customer_count + more_customers - vehicle.max_stops, 0.0)
    excess_reloads = max(route.reload_count - vehicle.max_reloads, 0.0)
    return route.misplaced_visits + excess_stops + excess_reloads


@inline
def wrong_trips(vehicle: VehicleType, route: Route, site: Site, leg: int, reload: int) -> Vector:
    """Return for each leg from `leg` on 1 if inserting the site there is a wrong trip, or else 0.

    `reload` is above 0 if a new reload is inserted just before the site.
    """
    # A new reload before the customer puts it on a later trip, on any leg.
    first_trip_legs = 0 if reload > 0 else route.first_trip_legs
    on_first_trip = 1.0 if _is_on_wrong_trip(vehicle, site, True) else 0.0
    on_later_trip = 1.0 if _is_on_wrong_trip(vehicle, site, False) else 0.0
    return where(counting_from(leg) < first_trip_legs, on_first_trip, on_later_trip)
