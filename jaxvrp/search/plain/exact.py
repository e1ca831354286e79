"""The exact front of a tiny plain instance, by dynamic programming over sets of customers.

Only here does a shorter and earlier path beat another whatever follows, so this reaches two more
customers than trying every route does. It works from the instance as given.
"""

import math
from collections import defaultdict

from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.plain.recount import QuickRecount

MOST_CUSTOMERS = 9
Route = tuple[int, ...]
Path = tuple[float, float, float, Route]


def exact_front(instance: Instance) -> list[list[Route]]:
    """The shortest plan with each number of vehicles that has one. Sets are bit masks."""
    routes = _shortest_routes(instance)
    everyone = (1 << instance.customers) - 1
    plans: dict[int, tuple[float, list[Route]]] = {0: (0.0, [])}
    front = []
    while plans:
        larger: dict[int, tuple[float, list[Route]]] = {}
        for served, (distance, plan) in plans.items():
            lowest_left = ~served & (served + 1)
            for members, (length, route) in routes.items():
                joins = members & lowest_left and not members & served
                union = served | members
                if joins and (union not in larger or distance + length < larger[union][0]):
                    larger[union] = distance + length, [*plan, route]
        if everyone in larger:
            front.append(larger.pop(everyone)[1])
        plans = larger
    return front


def _shortest_routes(instance: Instance) -> dict[int, tuple[float, Route]]:
    """For each set that one vehicle can serve, its shortest route."""
    recount, distance = QuickRecount(instance), instance.distance.tolist()
    demand, rows = instance.demand.tolist(), range(instance.customers + 1)
    onward = [[stop for stop in rows if recount.is_open(here, stop)] for here in rows]
    shortest: dict[int, tuple[float, Route]] = {}
    # By set and last stop, the paths as (distance, start of service, load, stops).
    paths: dict[tuple[int, int], list[Path]] = {(0, 0): [(0.0, 0.0, 0.0, ())]}
    while paths:
        longer = defaultdict(list)
        for (served, here), ways in paths.items():
            unserved = [stop for stop in onward[here] if not served << 1 >> stop & 1]
            for length, start, load, stops in _undominated(ways):
                for stop in unserved:
                    begin = recount.start_after(here, start, stop)
                    further, heavier = length + distance[here][stop], load + demand[stop]
                    if recount.is_late(stop, begin) or recount.is_overloaded(heavier):
                        continue
                    if stop:
                        path = further, begin, heavier, (*stops, stop)
                        longer[served | 1 << stop - 1, stop].append(path)
                    elif stops:
                        shortest[served] = min(
                            shortest.get(served, (math.inf, ())), (further, stops)
                        )
        paths = longer
    return shortest


def _undominated(ways: list[Path]) -> list[Path]:
    """Those that no shorter path reaches as early."""
    kept: list[Path] = []
    for way in sorted(ways):
        if not kept or way[1] < kept[-1][1]:
            kept.append(way)
    return kept
