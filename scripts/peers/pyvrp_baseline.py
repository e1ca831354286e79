"""The front that someone would get today: PyVRP, run once for each fleet size, on one core.

A fifth of the time goes to distance with a free fleet. Until three fifths have passed, vehicles are
taken away one at a time. The rest is shared among up to eight fleet sizes, the smallest getting
double.
"""

import time
import warnings

import numpy as np
import pyvrp
from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

import jaxvrp
from jaxvrp.problem.proofs.bounds import load_bound

UNITS = 10_000  # PyVRP counts in integers
NEVER = 1e9  # for a window that does not close
Plan = list[list[int]]


class Baseline:
    def __init__(self, instance: jaxvrp.Instance, seconds: float, seed: int) -> None:
        self.instance, self.seconds, self.seed = instance, seconds, seed
        self.data = problem_data(instance)
        self.began = time.perf_counter()

    def plans(self) -> list[Plan]:
        found = [self._search(self.data.num_vehicles, [], self._left_until(0.2), self.seed)]
        while len(found[-1]) > load_bound(self.instance) and self._left_until(0.6) > 0.05:
            shortest, second, *others = sorted(found[-1], key=len)
            squeezed = [*others, shortest + second]
            plan = self._search(
                len(squeezed), squeezed, self._left_until(0.6), self.seed, hurry=True
            )
            if not plan:
                break
            found.append(plan)

        plan, smallest = found[-1], len(found[-1])
        fleets = np.unique(np.linspace(smallest, max(len(found[0]) - 1, smallest), 8).round())
        for done, fleet in enumerate(fleets.astype(int).tolist() if plan else []):
            share = 2 / (len(fleets) + 1) if done == 0 else 1 / (len(fleets) - done)
            plan = self._search(fleet, plan, share * self._left_until(1), self.seed + 1) or plan
            found.append(plan)
        return [plan for plan in found if plan]

    def _left_until(self, share: float) -> float:
        return max(share * self.seconds - (time.perf_counter() - self.began), 0.01)

    def _search(
        self, fleet: int, start: Plan, seconds: float, seed: int, hurry: bool = False
    ) -> Plan:
        vehicle = self.data.vehicle_type(0).replace(num_available=fleet)
        data = self.data.replace(vehicle_types=[vehicle])
        clients = [[row - 1 for row in route] for route in start]
        with warnings.catch_warnings(action="ignore"):  # about each fleet that is too small
            best = pyvrp.solve(
                data,
                MultipleCriteria([MaxRuntime(seconds), *[FirstFeasible()] * hurry]),
                seed,
                collect_stats=False,
                initial_solution=pyvrp.Solution(data, clients) if start else None,
            ).best
        routes = best.routes() if best.is_feasible() else []
        return [[stop.idx + 1 for stop in route if stop.is_client()] for route in routes]


def problem_data(instance: jaxvrp.Instance) -> pyvrp.ProblemData:
    """Durations round up, so that what PyVRP finds feasible is."""

    def whole(value: float) -> int:
        return round(min(value, NEVER) * UNITS)

    hours = {"tw_early": whole(instance.ready[0]), "tw_late": whole(instance.due[0])}
    clients = [
        pyvrp.Client(
            row,
            [whole(instance.demand[row])],
            service_duration=whole(instance.service[row]),
            tw_early=whole(instance.ready[row]),
            tw_late=whole(instance.due[row]),
        )
        for row in range(1, instance.customers + 1)
    ]
    fleet = pyvrp.VehicleType(
        instance.vehicles or instance.customers, [whole(instance.capacity)], **hours
    )
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(instance.ids),
        clients,
        [pyvrp.Depot(0, **hours)],
        [fleet],
        [(instance.distance * UNITS).round().astype(np.int64)],
        [np.ceil(instance.duration * UNITS).astype(np.int64)],
    )
