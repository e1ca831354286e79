"""Who may be on a route: skills, limits on stops and reloads, and the ties of a day under way.

When re-planning, goods stay on the trip that loaded them. A stop that is not on its usual vehicle
has a surcharge. Each visit that is not allowed, or is one too many, is a load violation of 1.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, Network, Site, VehicleType
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.vectors import Vector, counting_from, where
from jaxvrp.problem.model.handover import ABOARD, TO_BE_LOADED


def accuracy(network: Network) -> np.ndarray:
    """Return EXACT for every type."""
    return np.full(len(network.types), EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Count a route's misplaced visits, and add up its surcharges."""
    misfits = 0
    if network.has_restrictions:
        fits = network.fits[route.type]
        for entry in range(route.first + 1, route.first + route.length + 1):
            misfits += not fits[chain.stops[entry]]
    route.misplaced = misfits
    route.surcharge = 0.0
    if network.has_ties:
        _evaluate_ties(network, chain, route)


@only_with("has_ties")
def _evaluate_ties(network: Network, chain: RichChain, route: Route) -> None:
    vehicle = network.types[route.type]
    for index in range(1, route.length + 1):
        stop = chain.stops[route.first + index]
        route.surcharge += network.surcharges[route.type, stop]
        if network.has_reloads:
            site = network.sites[stop]
            route.misplaced += _is_on_wrong_trip(vehicle, site, index < route.first_trip_legs)


@inline
def _is_on_wrong_trip(vehicle: VehicleType, site: Site, is_first_trip: bool) -> bool:
    if is_first_trip:
        return (site.trip == TO_BE_LOADED) & vehicle.is_under_way
    return site.trip == ABOARD


@inline
def violation(vehicle: VehicleType, route: Route, more_customers: int) -> float:
    """Return the load violation of the route, if it had so many more customers."""
    surplus = max(route.customers + more_customers - vehicle.max_stops, 0.0)
    return route.misplaced + surplus + max(route.reloads - vehicle.max_reloads, 0.0)


@inline
def wrong_trips(vehicle: VehicleType, route: Route, site: Site, leg: int, reload: int) -> Vector:
    """Return 1 for each leg, from this one on, where the customer would be on the wrong trip."""
    first_trip_legs = 0 if reload > 0 else route.first_trip_legs
    on_first_trip = 1.0 if _is_on_wrong_trip(vehicle, site, True) else 0.0
    on_later_trip = 1.0 if _is_on_wrong_trip(vehicle, site, False) else 0.0
    return where(counting_from(leg) < first_trip_legs, on_first_trip, on_later_trip)
