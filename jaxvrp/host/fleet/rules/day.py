"""The working day of a vehicle that leaves as late as it can without returning later.

With one window at each stop, that is the longer of the time without waits, and the time from the
latest start to the earliest end. With several this is only a lower bound, and the route is driven.
"""

from typing import Any

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.windows import served_by
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.arrays import TOLERANCE


@inline
def recount_day(network: Network, chain: Chain, kind: Any, head: int, busy: float) -> float:
    here, node = chain.times[head], unsigned(chain.links[head].after)
    before, leave_by = 0.0, kind.leave_by
    here.busy_before, here.leave_by = before, leave_by
    while node != head:
        before += here.service + here.drive
        due = network.sites[unsigned(chain.links[node].site)].due
        here, leave_by = chain.times[node], min(leave_by, due - before)
        here.busy_before, here.leave_by, node = before, leave_by, unsigned(chain.links[node].after)

    after, end, node = 0.0, kind.home_from, unsigned(chain.links[head].before)
    while node != head:
        here, ready = chain.times[node], network.sites[unsigned(chain.links[node].site)].ready
        here.busy_after, here.end_after = after, end
        after += here.service + here.drive
        end, node = max(end, max(ready, here.release) + after), unsigned(chain.links[node].before)
    chain.times[head].busy_after, chain.times[head].end_after = after, end
    if network.several_windows:
        return max(busy, _driven_day(network, chain, kind, head))
    return max(busy, end - leave_by)


@inline
def price_day(place: Any, site: Any, there: float, onward: float, busy: float) -> float:
    """With the site in this place. `onward` includes the stay, and `busy` is the new time without
    waits."""
    before, after = place.busy_before + place.service + there, onward + place.busy_after
    leave_by = min(place.leave_by, min(site.due, place.latest - onward) - before)
    end = max(place.end_after, max(place.start + place.service + there, site.ready) + after)
    return max(busy, end - leave_by)


@inline
def _driven_day(network: Network, chain: Chain, kind: Any, head: int) -> float:
    node = unsigned(chain.links[head].before)
    here = chain.times[node]
    end = max(here.start + here.service + here.drive, kind.home_from)
    time = end + TOLERANCE / 2
    while node != head:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        time, _ = served_by(network, site, time - here.drive - here.service)
        node = unsigned(chain.links[node].before)
    return end - min(time - chain.times[head].drive - kind.loading, kind.leave_by)
