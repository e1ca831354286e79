"""The built-in objectives of a feasible plan, in float64.

The instance must be a classic VRPTW, whose windows may be soft. Row 0 is its depot. Every vehicle
leaves as the depot opens, and times count from then.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance


def objective_values(instance: Instance, routes: Iterable[Sequence[int]]) -> dict[str, float]:
    """Return the value of each built-in objective, by name. No route may be empty.

    >>> day = Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=1, ready=[0, 7])
    >>> values = objective_values(day, [[1]])
    >>> values["distance"], values["waiting"], values["makespan"]
    (10.0, 2.0, 12.0)
    """
    opening = instance.ready.item(0)
    ready = (instance.ready - opening).tolist()
    due = (instance.due - opening).tolist()
    service = instance.service.tolist()
    # At a constant pace, which is the time per unit of distance, there is no matrix of times.
    time_matrix = instance.distance if instance.pace else instance.duration
    time_factor = instance.pace or 1.0

    legs_by_route = []
    return_times = []
    waits = []
    delays = []
    for route in routes:
        arcs = list(pairwise([0, *route, 0]))
        start = 0.0
        for origin, stop in arcs:
            arrival = start + service[origin] + time_matrix.item(origin, stop) * time_factor
            start = max(arrival, ready[stop])
            waits.append(start - arrival)
            if start - due[stop] > TOLERANCE:
                delays.append(start - due[stop])
        return_times.append(start)
        legs_by_route.append([instance.distance.item(arc) for arc in arcs])

    lengths = [math.fsum(legs) for legs in legs_by_route]
    return {
        "vehicles": len(lengths),
        "distance": math.fsum(leg for legs in legs_by_route for leg in legs),
        "makespan": max(return_times, default=0.0),
        "waiting": math.fsum(waits),
        "delay": math.fsum(delays),
        "balance": max(lengths, default=0.0) - min(lengths, default=0.0),
    }
