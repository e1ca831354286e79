"""The exact front of a tiny instance, by dynamic programming over sets of customers."""

from collections import defaultdict

from jaxvrp.problem.numeric import Numeric

MOST_CUSTOMERS = 9
Route = tuple[int, ...]


def exact_front(numeric: Numeric) -> list[list[Route]]:
    """The shortest plan with each number of vehicles that has one. Sets are bit masks."""
    routes = _shortest_routes(numeric)
    everyone = (1 << numeric.customers) - 1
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


def _shortest_routes(numeric: Numeric) -> dict[int, tuple[float, Route]]:
    """For each set that one vehicle can serve, its shortest route."""
    distance, travel = (
        numeric.distance.tolist(),
        (numeric.duration + numeric.service[:, None]).tolist(),
    )
    demand, ready, due = numeric.demand.tolist(), numeric.ready.tolist(), numeric.due.tolist()
    shortest: dict[int, tuple[float, Route]] = {}
    # By set and last stop, the paths as (distance, start of service, load, stops).
    paths: dict[tuple[int, int], list[tuple[float, float, float, Route]]] = {
        (0, 0): [(0, 0, 0, ())]
    }
    while paths:
        longer = defaultdict(list)
        for (served, here), ways in paths.items():
            earliest = float("inf")
            for length, start, load, stops in sorted(ways):
                if start >= earliest:  # a shorter path is no later
                    continue
                earliest = start
                if stops and start + travel[here][0] <= due[0]:
                    closed = length + distance[here][0], stops
                    shortest[served] = min(shortest.get(served, closed), closed)
                for stop in range(1, numeric.customers + 1):
                    bit, begin = 1 << stop - 1, max(start + travel[here][stop], ready[stop])
                    if (
                        not served & bit
                        and begin <= due[stop]
                        and load + demand[stop] <= numeric.capacity
                    ):
                        way = (
                            length + distance[here][stop],
                            begin,
                            load + demand[stop],
                            (*stops, stop),
                        )
                        longer[served | bit, stop].append(way)
        paths = longer
    return shortest
