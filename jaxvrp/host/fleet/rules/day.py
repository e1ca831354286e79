"""The working day of a vehicle that leaves as late as it can without returning later.

With one window at each stop, that is the longer of the time without waits, and the time from the
latest start to the earliest end. With several this is only a lower bound, and the route is driven.
"""

from typing import Any

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.windows import served_at, served_by
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.timetable import TOLERANCE


@inline
def recount_day(network: Network, chain: Chain, kind: Any, head: int, busy: float) -> float:
    here, node = chain.times[head], unsigned(chain.links[head].after)
    before, leave_by = 0.0, kind.leave_by
    here.busy_before, here.leave_by = before, leave_by
    while node != head:
        before += here.service + here.drive
        here, leave_by = chain.times[node], min(leave_by, network.sites[node].due - before)
        here.busy_before, here.leave_by, node = before, leave_by, unsigned(chain.links[node].after)

    after, end, node = 0.0, kind.home_from, unsigned(chain.links[head].before)
    while node != head:
        here = chain.times[node]
        here.busy_after, here.end_after = after, end
        after += here.service + here.drive
        end, node = max(end, network.sites[node].ready + after), unsigned(chain.links[node].before)
    chain.times[head].busy_after, chain.times[head].end_after = after, end
    return (
        driven_day(network, chain, kind, head)
        if network.several_windows
        else max(busy, end - leave_by)
    )


@inline
def price_day(place: Any, site: Any, there: float, onward: float, busy: float) -> float:
    """With the site in this place. `busy` is the new time without waits."""
    before = place.busy_before + place.service + there
    after = site.service + onward + place.busy_after
    leave_by = min(place.leave_by, min(site.due, place.latest - onward - site.service) - before)
    end = max(place.end_after, max(place.start + place.service + there, site.ready) + after)
    return max(busy, end - leave_by)


@routine
def driven_day(network: Network, chain: Chain, kind: Any, head: int) -> float:
    """From the links, the drives and the services alone."""
    here, node, time = chain.times[head], unsigned(chain.links[head].after), kind.begin
    while node != head:
        time, _ = served_at(network, network.sites[node], time + here.service + here.drive)
        here, node = chain.times[node], unsigned(chain.links[node].after)
    end = max(time + here.service + here.drive, kind.home_from)
    node, time = unsigned(chain.links[head].before), end + TOLERANCE / 2
    while node != head:
        here = chain.times[node]
        time, _ = served_by(network, network.sites[node], time - here.drive - here.service)
        node = unsigned(chain.links[node].before)
    return end - min(time - chain.times[head].drive - kind.loading, kind.leave_by)
