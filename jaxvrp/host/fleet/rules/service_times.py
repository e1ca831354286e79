"""Time at a stop: the kind's service, after a setup that a vehicle already at that place saves."""

from typing import Any

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import SERVICE, SETUP, Network


@inline
def service_time(network: Network, kind: Any, origin: int, site: int) -> float:
    service = network.service_times[unsigned(kind.service_times), site, SERVICE]
    return service + _setup(network, kind, origin, site) if network.setups else service


@inline
def setup_saved(network: Network, kind: Any, origin: int, site: int, target: int) -> float:
    """At the target, if the site comes between it and the origin."""
    if not network.setups:
        return 0.0
    return max(_setup(network, kind, origin, target) - _setup(network, kind, site, target), 0.0)


@inline
def _setup(network: Network, kind: Any, origin: int, site: int) -> float:
    elsewhere = network.sites[origin].place != network.sites[site].place
    return network.service_times[unsigned(kind.service_times), site, SETUP] * elsewhere
