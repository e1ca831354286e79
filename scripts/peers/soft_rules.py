"""Overtime in PyVRP, and soft windows in OR-Tools. Each gets one core."""

import warnings

import numpy as np
import pyvrp
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from pyvrp.stop import MaxRuntime

import jaxvrp

SCALE = 1000  # OR-Tools counts in whole numbers
Plan = list[list[int]]


def pyvrp_data(day: jaxvrp.Instance) -> pyvrp.ProblemData:
    """All the day's figures must be whole."""
    (kind,) = day.model.fleet
    windows = [
        {"tw_early": int(a), "tw_late": int(b)} for a, b in zip(day.ready, day.due, strict=True)
    ]
    clients = [
        pyvrp.Client(
            row, [int(day.demand[row])], service_duration=int(day.service[row]), **windows[row]
        )
        for row in day.customer_rows
    ]
    fleet = pyvrp.VehicleType(
        kind.count,
        [int(day.capacity)],
        fixed_cost=int(kind.fixed_cost),
        shift_duration=int(kind.max_day),
        max_overtime=int(kind.max_overtime),
        unit_overtime_cost=int(kind.overtime_cost),
        unit_duration_cost=int(kind.working_cost),
        **windows[0],
    )
    matrices = [[matrix.astype(np.int64)] for matrix in (day.distance, day.duration)]
    places = [pyvrp.Location(0, 0)] * len(day.ids)
    return pyvrp.ProblemData(places, clients, [pyvrp.Depot(0, **windows[0])], [fleet], *matrices)


def pyvrp_cost(day: jaxvrp.Instance, routes: Plan) -> float:
    plan = pyvrp.Solution(pyvrp_data(day), [[row - 1 for row in route] for route in routes])
    return pyvrp.CostEvaluator([0], 0, 0).cost(plan)


def by_pyvrp(day: jaxvrp.Instance, seconds: float, seed: int) -> float:
    with warnings.catch_warnings(action="ignore"):
        return pyvrp.solve(pyvrp_data(day), MaxRuntime(seconds), seed, collect_stats=False).cost()


def by_or_tools(day: jaxvrp.Instance, seconds: float) -> Plan:
    """With guided local search, as its guide advises. Lateness must have one whole price."""
    vehicles = day.fleet_limit
    manager = pywrapcp.RoutingIndexManager(len(day.ids), vehicles, 0)
    routing = pywrapcp.RoutingModel(manager)

    def transit(matrix: np.ndarray) -> int:
        return routing.RegisterTransitMatrix(np.ceil(SCALE * matrix).astype(int).tolist())

    routing.SetArcCostEvaluatorOfAllVehicles(transit(day.distance))
    demand = routing.RegisterUnaryTransitVector(day.demand.astype(int).tolist())
    routing.AddDimension(demand, 0, int(day.capacity), True, "load")
    closing = int(SCALE * day.due[0])
    routing.AddDimension(
        transit(day.duration + day.service[:, None]), closing, closing, True, "time"
    )
    times = routing.GetDimensionOrDie("time")
    for row in day.customer_rows:
        index, price = manager.NodeToIndex(row), int(day.model.lateness.cost[row])
        times.CumulVar(index).SetMin(int(SCALE * day.ready[row]))
        times.SetCumulVarSoftUpperBound(index, int(SCALE * day.due[row]), price)
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    )
    options.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    found, routes = routing.SolveWithParameters(options), []
    for vehicle in range(vehicles if found else 0):
        routes.append([])
        index = found.Value(routing.NextVar(routing.Start(vehicle)))
        while not routing.IsEnd(index):
            routes[-1].append(manager.IndexToNode(index))
            index = found.Value(routing.NextVar(index))
    return routes
