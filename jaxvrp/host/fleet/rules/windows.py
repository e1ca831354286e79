"""Time windows, several at a stop. A late vehicle carries on from the last due time."""

from typing import Any

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.lanes import show_latest, show_start
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain


@inline
def served_at(network: Network, site: Any, arrival: float) -> tuple[float, float]:
    """The start of service, and the lateness."""
    ready = site.ready
    if site.windows > 1:
        window, left = unsigned(site.first_window + site.windows - 1), unsigned(site.windows)
        while left > 1:  # bisect for the first that has not closed
            middle = unsigned(window - left // 2)
            window = middle if arrival <= network.windows[middle, 1] else window
            left = unsigned(left - left // 2)
        ready = network.windows[window, 0]
    return min(max(arrival, ready), site.due), max(arrival - site.due, 0.0)


@inline
def served_by(network: Network, site: Any, latest: float) -> tuple[float, float]:
    """The last start of service up to this time, and by how much the first is later."""
    due = site.due
    if site.windows > 1:
        window, left = unsigned(site.first_window), unsigned(site.windows)
        while left > 1:  # bisect for the last that has opened
            middle = unsigned(window + left // 2)
            window = middle if network.windows[middle, 0] <= latest else window
            left = unsigned(left - left // 2)
        due = network.windows[window, 1]
    return max(min(latest, due), site.ready), site.ready - latest if site.ready > latest else 0.0


@inline
def late_cost(site: Any, start: float) -> float:
    return site.late_cost * max(start - site.soft_due, 0.0)


@inline
def recount_windows(
    network: Network, chain: Chain, kind: Any, head: int, first: int, last: int
) -> float:
    """The route's lateness, after a change to the arcs from `first` to `last`."""
    _push_forward(network, chain, kind, head, first, last)
    _pull_back(network, chain, kind, head, first, last)
    final = chain.times[unsigned(chain.links[head].before)]
    end = max(final.start + final.service + final.drive, kind.home_from)
    return final.late_before + max(end - kind.due, 0.0)


@inline
def _push_forward(
    network: Network, chain: Chain, kind: Any, head: int, first: int, last: int
) -> None:
    """Until waiting has absorbed the change."""
    here = chain.times[first]
    if first == head:
        here.start = max(kind.begin, min(here.release, kind.leave_by))
        here.late_before = max(here.release - kind.leave_by, 0.0)
    start, late, is_past = here.start, here.late_before, first == last
    node = unsigned(chain.links[first].after)
    while node != head:
        arrival, here = start + (here.service + here.drive), chain.times[node]
        site = network.sites[unsigned(chain.links[node].site)]
        start, more = served_at(network, site, max(arrival, here.release))
        late += more
        if is_past & (start == here.start) & (late == here.late_before):
            return
        here.start, here.late_before = start, late
        show_start(chain, node, here)
        is_past |= node == last
        node = unsigned(chain.links[node].after)


@inline
def _pull_back(network: Network, chain: Chain, kind: Any, head: int, first: int, last: int) -> None:
    """Until a due time has absorbed the change."""
    latest, late, is_past = kind.due, 0.0, False
    node = unsigned(chain.links[last].after)
    if node == head:
        node = last
        chain.times[node].latest, chain.times[node].late_after = latest, late
        is_past = node == first
    latest, late = chain.times[node].latest, chain.times[node].late_after
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        latest, more = served_by(network, site, latest - (here.drive + here.service))
        late += more + max(here.release - latest, 0.0)
        latest = max(latest, here.release)
        node = unsigned(chain.links[node].before)
        here = chain.times[node]
        if is_past & (latest == here.latest) & (late == here.late_after):
            return
        here.latest, here.late_after = latest, late
        show_latest(chain, node, here)
        is_past |= node == first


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
