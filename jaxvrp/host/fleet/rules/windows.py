"""Time windows, several at a stop. A late vehicle carries on from the last due time."""

from typing import Any

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain


@inline
def served_at(network: Network, site: Any, arrival: float) -> tuple[float, float]:
    """The start of service, and the lateness."""
    if site.windows > 1 and arrival <= site.due:
        first, last = site.first_window, site.first_window + site.windows - 1
        while first < last:  # bisect for the first that has not closed
            middle = (first + last) // 2
            if arrival <= network.windows[middle, 1]:
                last = middle
            else:
                first = middle + 1
        return max(arrival, network.windows[first, 0]), 0.0
    return min(max(arrival, site.ready), site.due), max(arrival - site.due, 0.0)


@inline
def served_by(network: Network, site: Any, latest: float) -> tuple[float, float]:
    """The last start of service up to this time, and by how much the first is later."""
    window, last = site.first_window, site.first_window + site.windows - 1
    while window < last:  # bisect for the last that has opened
        middle = (window + last + 1) // 2
        if network.windows[middle, 0] > latest:
            last = middle - 1
        else:
            window = middle
    due = site.due if site.windows == 1 else network.windows[window, 1]
    return max(min(latest, due), site.ready), site.ready - latest if site.ready > latest else 0.0


@inline
def recount_windows(network: Network, chain: Chain, kind: Any, head: int) -> float:
    """The route's lateness."""
    here, node = chain.times[head], unsigned(chain.links[head].after)
    start = max(kind.begin, min(here.release, kind.leave_by))
    late = max(here.release - kind.leave_by, 0.0)
    here.start, here.late_before = start, late
    while node != head:
        arrival, here = start + here.service + here.drive, chain.times[node]
        site = network.sites[unsigned(chain.links[node].site)]
        start, more = served_at(network, site, max(arrival, here.release))
        late += more
        here.start, here.late_before, node = start, late, unsigned(chain.links[node].after)
    lateness = late + max(max(start + here.service + here.drive, kind.home_from) - kind.due, 0.0)

    latest, late, node = kind.due, 0.0, unsigned(chain.links[head].before)
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        here.latest, here.late_after = latest, late
        latest, more = served_by(network, site, latest - here.drive - here.service)
        if latest < here.release:
            latest, more = here.release, more + here.release - latest
        late, node = late + more, unsigned(chain.links[node].before)
    chain.times[head].latest, chain.times[head].late_after = latest, late
    return lateness


@inline
def late_from(network: Network, place: Any, site: Any, arrival: float, onward: float) -> float:
    """At the site and after it, if it is in this place. `onward` includes the service."""
    start, late = served_at(network, site, arrival)
    return late + max(start + onward - place.latest, 0.0) + place.late_after


@inline
def least_lateness(place: Any, site: Any, arrival: float, onward: float) -> float:
    """A quick lower bound on that, which is negative where there is time to spare."""
    start = max(arrival, site.ready)
    return max(start - site.due, start + onward - place.latest)
