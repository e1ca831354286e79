"""The Pareto front that PyVRP gives on one core, when it is run once for each fleet size.

1. A fifth of the time goes to minimising distance, with no limit on the fleet.
2. Until three fifths have passed, vehicles are taken away one at a time.
3. The rest is shared among up to eight fleet sizes, of which the smallest gets a double share.
"""

import time
import warnings

import numpy as np
import pyvrp
from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

import jaxvrp
from jaxvrp.problem.proofs.bounds import load_bound

SCALE = 10_000  # PyVRP counts in integers, so every figure is multiplied by this
NEVER = 1e9  # the due time of a window that does not close
# The shares of the time after which the first two phases end.
DISTANCE_PHASE_END = 0.2
REDUCTION_PHASE_END = 0.6
MAX_FLEET_SIZES = 8  # in the third phase
MIN_REDUCTION_SECONDS = 0.05  # with less time left in the second phase, no further fleet is tried
MIN_SEARCH_SECONDS = 0.01
Plan = list[list[int]]  # empty if no feasible plan was found


class PyvrpFrontSearch:
    """One search for a front. Its clock starts when it is created."""

    def __init__(self, instance: jaxvrp.Instance, seconds: float, seed: int) -> None:
        self.instance = instance
        self.seconds = seconds
        self.seed = seed
        self.data = problem_data(instance)
        self.start_time = time.perf_counter()

    def find_plans(self) -> list[Plan]:
        """Return every plan that the three phases find, including dominated ones."""
        seconds = self._seconds_until(DISTANCE_PHASE_END)
        shortest = self._search(self.data.num_vehicles, [], seconds, self.seed)
        if not shortest:
            return []
        plans = [shortest, *self._reduce_fleet(shortest)]
        return plans + self._improve_fleet_sizes(plans[-1], largest_fleet=len(shortest) - 1)

    def _reduce_fleet(self, plan: Plan) -> list[Plan]:
        """Return plans with ever fewer vehicles.

        Each search starts from the previous plan with its two smallest routes merged, and stops as
        soon as it has made that plan feasible.
        """
        plans = []
        while (
            len(plan) > load_bound(self.instance)
            and self._seconds_until(REDUCTION_PHASE_END) > MIN_REDUCTION_SECONDS
        ):
            smallest_route, second_route, *other_routes = sorted(plan, key=len)
            start = [*other_routes, smallest_route + second_route]
            seconds = self._seconds_until(REDUCTION_PHASE_END)
            plan = self._search(len(start), start, seconds, self.seed, stop_when_feasible=True)
            if not plan:
                break
            plans.append(plan)
        return plans

    def _improve_fleet_sizes(self, plan: Plan, largest_fleet: int) -> list[Plan]:
        """Return a plan for each of several fleet sizes, from that of `plan` upwards."""
        evenly_spaced = np.linspace(len(plan), max(largest_fleet, len(plan)), MAX_FLEET_SIZES)
        fleet_sizes = np.unique(evenly_spaced.round()).astype(int).tolist()
        plans = []
        for index, fleet_size in enumerate(fleet_sizes):
            # The smallest fleet gets a double share of the time. The others split the rest equally.
            sizes_left = len(fleet_sizes) - index
            share_of_time_left = 2 / (sizes_left + 1) if index == 0 else 1 / sizes_left
            seconds = share_of_time_left * self._seconds_until(1)
            plan = self._search(fleet_size, plan, seconds, self.seed + 1) or plan
            plans.append(plan)
        return plans

    def _seconds_until(self, share: float) -> float:
        """Return the time left until this share of the budget has passed. It is never zero."""
        elapsed_seconds = time.perf_counter() - self.start_time
        return max(share * self.seconds - elapsed_seconds, MIN_SEARCH_SECONDS)

    def _search(
        self,
        fleet_size: int,
        start: Plan,
        seconds: float,
        seed: int,
        stop_when_feasible: bool = False,
    ) -> Plan:
        vehicle_type = self.data.vehicle_type(0).replace(num_available=fleet_size)
        data = self.data.replace(vehicle_types=[vehicle_type])
        criteria = [MaxRuntime(seconds)]
        if stop_when_feasible:
            criteria.append(FirstFeasible())
        with warnings.catch_warnings(action="ignore"):  # it warns of each fleet that is too small
            best = pyvrp.solve(
                data,
                MultipleCriteria(criteria),
                seed,
                collect_stats=False,
                initial_solution=to_pyvrp_solution(data, start) if start else None,
            ).best
        return routes_of(best) if best.is_feasible() else []


def to_pyvrp_solution(data: pyvrp.ProblemData, plan: Plan) -> pyvrp.Solution:
    """Convert routes to a PyVRP solution, which numbers its clients from 0."""
    return pyvrp.Solution(data, [[customer - 1 for customer in route] for route in plan])


def routes_of(solution: pyvrp.Solution) -> Plan:
    """Return the routes of a PyVRP solution, with the customers numbered from 1."""
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in solution.routes()]


def problem_data(instance: jaxvrp.Instance) -> pyvrp.ProblemData:
    """Convert a classic VRPTW for PyVRP. Durations round up, so that its plans are on time."""

    def scaled(value: float) -> int:
        return round(min(value, NEVER) * SCALE)

    depot_window = {"tw_early": scaled(instance.ready[0]), "tw_late": scaled(instance.due[0])}
    clients = [
        pyvrp.Client(
            row,
            [scaled(instance.demand[row])],
            service_duration=scaled(instance.service[row]),
            tw_early=scaled(instance.ready[row]),
            tw_late=scaled(instance.due[row]),
        )
        for row in range(1, instance.customers + 1)
    ]
    vehicle_type = pyvrp.VehicleType(
        instance.vehicles or instance.customers, [scaled(instance.capacity)], **depot_window
    )
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(instance.ids),  # the matrices make coordinates needless
        clients,
        [pyvrp.Depot(0, **depot_window)],
        [vehicle_type],
        [(instance.distance * SCALE).round().astype(np.int64)],
        [np.ceil(instance.duration * SCALE).astype(np.int64)],
    )
