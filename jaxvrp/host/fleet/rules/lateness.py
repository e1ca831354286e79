"""Lateness at a price. A late start delays the later stops, which time warp does not."""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.lanes import LATEST
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.breaks import drive_from
from jaxvrp.host.fleet.rules.limits import cost_of_day
from jaxvrp.host.fleet.rules.windows import late_cost, served_at, served_by
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.model.arrays import TOLERANCE

MOST_BEGINS = 100  # that are tried for one route


@inline
def least_lateness_cost(network: Network, chain: Chain, head: int) -> float:
    cost, node = 0.0, unsigned(chain.links[head].after)
    while node != head:
        cost += late_cost(network.sites[unsigned(chain.links[node].site)], chain.times[node].start)
        node = unsigned(chain.links[node].after)
    return cost


@inline
def added_lateness_cost(
    network: Network, chain: Chain, place: int, site: Any, arrival: float, onward: float
) -> float:
    """To that, with the site in this place. `onward` includes its service."""
    start, _ = served_at(network, site, arrival)
    cost, arrival = late_cost(site, start), start + onward
    node = unsigned(chain.links[place].after)
    while node < network.heads:
        here, later = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        start, _ = served_at(network, later, max(arrival, here.release))
        if start == here.start:
            break
        cost += late_cost(later, start) - late_cost(later, here.start)
        arrival, node = start + (here.service + here.drive), unsigned(chain.links[node].after)
    return cost


@routine
def cheapest_timetable(
    network: Network, chain: Chain, way: Any, head: int, busy: float, shortest_day: float
) -> tuple[float, float]:
    """The cost of its lateness, and its day. Leaving later shortens the day, but may cost.

    With breaks it may miss the very cheapest, which the judge then finds.
    """
    begin = max(chain.times[head].start, way.begin)
    least, best_lateness, best_day = np.inf, 0.0, shortest_day
    for _ in range(MOST_BEGINS):
        time_warp, end, lateness = drive_from(network, chain, way, head, begin, False)
        if time_warp or lateness + cost_of_day(way, busy) >= least:
            break
        day = end - begin if way.has_day else 0.0
        if day <= way.max_day and lateness + cost_of_day(way, day) < least:
            least, best_lateness, best_day = lateness + cost_of_day(way, day), lateness, day
        elif least == np.inf:
            best_lateness = lateness
        if day <= busy + TOLERANCE or begin >= way.leave_by:
            break
        shift = min(day - busy, _until_a_window_closes(network, chain, head, begin))
        for limit in way.overtime_from, way.max_day - TOLERANCE:
            shift = min(shift, day - limit) if day > limit + TOLERANCE else shift
        begin = min(begin + shift, way.leave_by)
    return best_lateness, best_day


@inline
def _until_a_window_closes(network: Network, chain: Chain, head: int, begin: float) -> float:
    """How much later the vehicle may leave before a further stop is late, or misses its window."""
    here, node = chain.times[head], unsigned(chain.links[head].after)
    start, waited, least = begin, 0.0, np.inf
    while node != head:
        arrival, here = start + here.service + here.drive, chain.times[node]
        site = network.sites[unsigned(chain.links[node].site)]
        start, _ = served_at(network, site, max(arrival, here.release))
        waited += start - arrival
        on_time = waited + max(site.soft_due - start, 0.0)
        least = min(least, on_time) if on_time > TOLERANCE else least
        closes = site.due
        for window in network.windows[site.first_window : site.first_window + site.windows - 1]:
            closes = min(closes, window[1]) if start <= window[1] else closes
        room = waited + closes - start - TOLERANCE
        least = min(least, room if room > TOLERANCE else 3 * TOLERANCE)
        node = unsigned(chain.links[node].after)
    return least


@inline
def show_soft_windows(network: Network, chain: Chain, head: int) -> None:
    """The lanes' latest arrivals become those that make nobody later than they are."""
    node = unsigned(chain.links[head].before)
    latest = chain.times[node].latest
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        latest = min(latest - here.drive - here.service, max(site.soft_due, here.start))
        latest, _ = served_by(network, site, latest)
        node = unsigned(chain.links[node].before)
        chain.lanes[LATEST, chain.slot[node]] = latest
