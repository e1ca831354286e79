"""Breaks. Each may fall on any leg, so a route is driven once for each number of them taken.

A place's price knows only the bounds that this leaves in `start` and `latest`.
"""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.day import is_short_enough, just_after
from jaxvrp.host.fleet.rules.limits import CLOSED_DRIVES
from jaxvrp.host.fleet.rules.windows import late_cost, served_at, served_by
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.model.arrays import TOLERANCE


@routine
def recount_breaks(
    network: Network, chain: Chain, kind: Any, head: int, least_day: float
) -> tuple[float, float]:
    """For one way to work: the route's lateness, and its shortest working day if it is on time."""
    begin, noting = max(chain.times[head].start, kind.begin), kind.ways == 1
    late, end, _ = drive_from(network, chain, kind, head, begin, noting)
    if late:
        return late, 0.0
    last_begin = min(_backwards(network, chain, kind, head, kind.due, noting), kind.leave_by)
    shortest = np.inf if kind.has_day else 0.0
    while kind.has_day and not late:
        latest = _backwards(network, chain, kind, head, end + TOLERANCE / 2, False)
        begin = min(max(latest, begin), kind.leave_by)
        shortest = min(shortest, end - begin)
        begin = just_after(begin)
        if is_short_enough(kind, shortest, least_day, end) or begin > last_begin or chain.alarm[0]:
            break
        late, end, _ = drive_from(network, chain, kind, head, begin, False)
    return 0.0, shortest


@routine
def drive_from(
    network: Network, chain: Chain, kind: Any, head: int, begin: float, noting: bool
) -> tuple[float, float, float]:
    """The time warp, the end and the cost of lateness.

    Only the least late placings of the breaks go on, which loses none that is on time.
    """
    lates, starts, costs = chain.placings[0], chain.placings[1], chain.placings[2]
    count = kind.breaks
    for taken in range(count + 1):
        lates[taken], starts[taken], costs[taken] = np.inf if taken else 0.0, begin, 0.0
    node = head
    while True:
        _drive_on(network, chain, kind, node)
        node = unsigned(chain.links[node].after)
        if node == head:
            end = max(starts[count], kind.home_from)
            return lates[count] + max(end - kind.due, 0.0), end, costs[count]
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        least, soonest = np.inf, np.inf
        for taken in range(count + 1):
            starts[taken], more = served_at(network, site, max(starts[taken], here.release))
            lates[taken] += more
            costs[taken] += late_cost(site, starts[taken])
            least = min(least, _doomed(network, chain, kind, taken, here.service))
        for taken in range(count + 1):
            if _doomed(network, chain, kind, taken, here.service) > least:
                lates[taken] = np.inf
            else:
                soonest = min(soonest, starts[taken])
        if noting and not least:
            here.start = soonest


@inline
def _doomed(network: Network, chain: Chain, kind: Any, taken: int, service: float) -> float:
    """A way's lateness, with that which its next break cannot escape."""
    due = network.breaks[kind.first_break + taken].due if taken < kind.breaks else np.inf
    return chain.placings[0, taken] + max(chain.placings[1, taken] + service - due, 0.0)


@inline
def _drive_on(network: Network, chain: Chain, kind: Any, node: int) -> None:
    """From starts at this node to arrivals at the next. It drives until a break may start."""
    lates, times, costs = chain.placings[0], chain.placings[1], chain.placings[2]
    here = chain.times[node]
    for taken in range(kind.breaks, -1, -1):
        late, time, left = lates[taken], times[taken] + here.service, here.drive
        times[taken] = time + left
        for index in range(taken, kind.breaks if late < np.inf else 0):
            rest = network.breaks[kind.first_break + index]
            start, more = served_at(network, rest, time)
            if _too_heavy(network, chain, node, kind.first_break + index):
                more += CLOSED_DRIVES * network.short_drive
            late, left, time = (
                late + more,
                max(left - max(start - time, 0.0), 0.0),
                start + rest.service,
            )
            sooner, cheaper = times[index + 1] - (time + left), costs[index + 1] - costs[taken]
            is_better = cheaper > 0 if cheaper and abs(sooner) < TOLERANCE / 100 else sooner > 0
            if late < lates[index + 1] or (late == lates[index + 1] and is_better):
                lates[index + 1], times[index + 1], costs[index + 1] = (
                    late,
                    time + left,
                    costs[taken],
                )


@routine
def _backwards(
    network: Network, chain: Chain, kind: Any, head: int, end: float, noting: bool
) -> float:
    """The latest begin of a day that is on time and ends by then."""
    latest, count, node = chain.placings[1], kind.breaks, head  # by the breaks taken before
    for taken in range(count + 1):
        latest[taken] = end if taken == count else -np.inf
    while True:
        node = unsigned(chain.links[node].before)
        here, last = chain.times[node], -np.inf
        for taken in range(count + 1):
            time, left = latest[taken], here.drive
            if taken:  # that many must be over by then
                rest = network.breaks[kind.first_break + taken - 1]
                time = -np.inf if time < rest.ready + rest.service - TOLERANCE else time
            latest[taken], last = time - left, max(last, time)
            for index in range(taken - 1 if time > -np.inf else -1, -1, -1):
                rest = network.breaks[kind.first_break + index]
                start, early = served_by(network, rest, time - rest.service)
                if early or _too_heavy(network, chain, node, kind.first_break + index):
                    break
                left = max(left - (time - rest.service - start), 0.0) if start < np.inf else 0.0
                time, latest[index] = start, max(latest[index], start - left)
        here.latest = min(here.latest, last) if noting and last > -np.inf else here.latest
        if node == head:
            return latest[0] - here.service
        site = network.sites[unsigned(chain.links[node].site)]
        for taken in range(count + 1):
            start, early = served_by(network, site, latest[taken] - here.service)
            latest[taken] = -np.inf if early > 0 or start < here.release else start


@inline
def _too_heavy(network: Network, chain: Chain, place: int, rest: int) -> bool:
    heavy = False
    for load in range(network.capacity.shape[1] * network.profiled):
        heavy |= chain.peaks[place, load].here > network.max_loads[rest, load]
    return heavy
