"""The shortest working day of a route, over all times of leaving.

With one window at each stop, that is the longer of the time without waits, and the time from the
latest start to the earliest end. With several this is only a lower bound, and the route is driven
once for each time at which it could return.
"""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.windows import served_at, served_by
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.model.arrays import TOLERANCE


@inline
def recount_day(
    network: Network, chain: Chain, kind: Any, head: int, first: int, last: int
) -> float:
    """After a change to the arcs from `first` to `last`."""
    chain.times[head].busy_before, chain.times[head].leave_by = 0.0, kind.leave_by
    here, node = chain.times[first], unsigned(chain.links[first].after)
    before, leave_by = here.busy_before, here.leave_by
    while node != head:
        before += here.service + here.drive
        due = network.sites[unsigned(chain.links[node].site)].due
        here, leave_by = chain.times[node], min(leave_by, due - before)
        here.busy_before, here.leave_by = before, leave_by
        node = unsigned(chain.links[node].after)

    final = chain.times[unsigned(chain.links[head].before)]
    final.busy_after, final.end_after = 0.0, kind.home_from
    node = last if chain.links[last].after == head else unsigned(chain.links[last].after)
    here = chain.times[node]
    after, end = here.busy_after, here.end_after
    while node != head:
        ready = network.sites[unsigned(chain.links[node].site)].ready
        after += here.service + here.drive
        end = max(end, max(ready, here.release) + after)
        node = unsigned(chain.links[node].before)
        here = chain.times[node]
        here.busy_after, here.end_after = after, end
    busy = chain.routes[unsigned(chain.links[head].route)].busy
    least = max(busy, end - leave_by)
    if network.several_windows and not kind.breaks:
        return max(busy, _driven_day(network, chain, kind, head, least))
    return least


@inline
def price_day(place: Any, site: Any, there: float, onward: float, busy: float) -> float:
    """With the site in this place. `onward` includes the service there, and `busy` is the new time
    without waits."""
    before, after = place.busy_before + place.service + there, onward + place.busy_after
    leave_by = min(place.leave_by, min(site.due, place.latest - onward) - before)
    end = max(place.end_after, max(place.start + place.service + there, site.ready) + after)
    return max(busy, end - leave_by)


@inline
def is_short_enough(kind: Any, day: float, least: float, end: float) -> bool:
    """Whether no shorter day could cost less, or keep a limit that this one breaks."""
    rounding = TOLERANCE + 1e-12 * abs(end)
    return day <= least + rounding or (
        day <= min(kind.max_day, kind.overtime_from) and kind.working_cost == 0
    )


@inline
def just_after(begin: float) -> float:
    return begin + TOLERANCE + 1e-15 * abs(begin)


@inline
def _driven_day(network: Network, chain: Chain, kind: Any, head: int, least: float) -> float:
    first, last = chain.times[head], chain.times[unsigned(chain.links[head].before)]
    last_begin = min(first.latest - first.drive - kind.loading, kind.leave_by)
    end = max(last.start + last.service + last.drive, kind.home_from)
    begin, shortest = -np.inf, np.inf
    while end < np.inf:
        begin = max(_latest_begin(network, chain, kind, head, end), begin)
        shortest = min(shortest, end - begin)
        begin = just_after(begin)
        if is_short_enough(kind, shortest, least, end) or begin > last_begin:
            break
        if first.late_after or chain.alarm[0]:
            break
        end = _earliest_end(network, chain, kind, head, begin)
    return shortest


@inline
def _latest_begin(network: Network, chain: Chain, kind: Any, head: int, end: float) -> float:
    time, node = end + TOLERANCE / 2, unsigned(chain.links[head].before)
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        time, _ = served_by(network, site, time - here.drive - here.service)
        node = unsigned(chain.links[node].before)
    return min(time - chain.times[head].drive - kind.loading, kind.leave_by)


@inline
def _earliest_end(network: Network, chain: Chain, kind: Any, head: int, begin: float) -> float:
    """Infinite if the vehicle is late anywhere."""
    here, node = chain.times[head], unsigned(chain.links[head].after)
    time = begin + here.service + here.drive
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        start, late = served_at(network, site, max(time, here.release))
        if late:
            return np.inf
        time, node = start + here.service + here.drive, unsigned(chain.links[node].after)
    return max(time, kind.home_from) if time <= kind.due else np.inf
