"""Solve with priced overtime in PyVRP, and with soft time windows in OR-Tools, on one core."""

import warnings
from typing import Any

import numpy as np
import pyvrp
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from pyvrp.stop import MaxRuntime

import jaxvrp
from scripts.peers.pyvrp_baseline import Plan, to_pyvrp_solution

SCALE = 1000  # OR-Tools counts in integers, so distances and times are multiplied by this


def pyvrp_data(instance: jaxvrp.Instance) -> pyvrp.ProblemData:
    """Convert an instance with one vehicle type for PyVRP. All its figures must be integers."""
    (vehicle,) = instance.model.fleet
    windows = [
        {"tw_early": int(ready), "tw_late": int(due)}
        for ready, due in zip(instance.ready, instance.due, strict=True)
    ]
    clients = [
        pyvrp.Client(
            row,
            [int(instance.demand[row])],
            service_duration=int(instance.service[row]),
            **windows[row],
        )
        for row in instance.customer_rows
    ]
    vehicle_type = pyvrp.VehicleType(
        vehicle.count,
        [int(instance.capacity)],
        fixed_cost=int(vehicle.fixed_cost),
        shift_duration=int(vehicle.max_day),
        max_overtime=int(vehicle.max_overtime),
        unit_overtime_cost=int(vehicle.overtime_cost),
        unit_duration_cost=int(vehicle.working_cost),
        **windows[0],
    )
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(instance.ids),
        clients,
        [pyvrp.Depot(0, **windows[0])],
        [vehicle_type],
        [instance.distance.astype(np.int64)],
        [instance.duration.astype(np.int64)],
    )


def pyvrp_cost(instance: jaxvrp.Instance, routes: Plan) -> float:
    """Return the cost of a plan according to PyVRP."""
    solution = to_pyvrp_solution(pyvrp_data(instance), routes)
    without_penalties = pyvrp.CostEvaluator([0], 0, 0)
    return without_penalties.cost(solution)


def solve_with_pyvrp(instance: jaxvrp.Instance, seconds: float, seed: int) -> float:
    """Return the cost of the best plan that PyVRP finds."""
    with warnings.catch_warnings(action="ignore"):
        data = pyvrp_data(instance)
        return pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).cost()


def solve_with_or_tools(instance: jaxvrp.Instance, seconds: float) -> Plan:
    """Return the routes that OR-Tools finds, with guided local search as its guide advises.

    The costs of lateness must be integers. The result is empty if it finds no plan.
    """
    depot = 0
    manager = pywrapcp.RoutingIndexManager(len(instance.ids), instance.fleet_limit, depot)
    routing = _or_tools_model(instance, manager)
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    )
    options.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = routing.SolveWithParameters(options)
    if not solution:
        return []

    routes = []
    for vehicle in range(instance.fleet_limit):
        route = []
        index = solution.Value(routing.NextVar(routing.Start(vehicle)))
        while not routing.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = solution.Value(routing.NextVar(index))
        routes.append(route)
    return routes


def _or_tools_model(instance: jaxvrp.Instance, manager: Any) -> Any:
    routing = pywrapcp.RoutingModel(manager)

    def register_matrix(matrix: np.ndarray) -> int:
        return routing.RegisterTransitMatrix(np.ceil(SCALE * matrix).astype(int).tolist())

    routing.SetArcCostEvaluatorOfAllVehicles(register_matrix(instance.distance))
    demand_callback = routing.RegisterUnaryTransitVector(instance.demand.astype(int).tolist())
    # A dimension takes a callback, the most slack at a stop, an upper bound, whether it starts at
    # zero, and a name. In the dimension of time, the slack is the wait.
    routing.AddDimension(demand_callback, 0, int(instance.capacity), True, "load")

    horizon = int(SCALE * instance.due[0])
    travel_callback = register_matrix(instance.duration + instance.service[:, None])
    routing.AddDimension(travel_callback, horizon, horizon, True, "time")
    times = routing.GetDimensionOrDie("time")
    for row in instance.customer_rows:
        index = manager.NodeToIndex(row)
        late_cost = int(instance.model.lateness.cost[row])
        times.CumulVar(index).SetMin(int(SCALE * instance.ready[row]))
        times.SetCumulVarSoftUpperBound(index, int(SCALE * instance.due[row]), late_cost)
    return routing
