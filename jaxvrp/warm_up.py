"""Short searches whose only purpose is to put compiled kernels into the cache.

The classic VRPTW and the rich VRP have separate kernels. A *rule* is a feature of the rich VRP,
such as breaks or reloads. `ladder` is the default algorithm, and the others are baselines.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.device.placement import Device
from jaxvrp.errors import InputError
from jaxvrp.host.ejection.search import insert_unassigned, new_search
from jaxvrp.host.problem import host_problem, mark_feasible
from jaxvrp.problem.generator import generate
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import GivenObjectives, ObjectiveList, checked_objectives
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_tours
from jaxvrp.solve import apply_objectives, require_fit, solve

CLASSIC_CUSTOMERS = 100  # the size of the instance that warms up the classic VRPTW
LADDER_EVALUATIONS = 20_000  # the budget of a warm-up of `ladder`
# The baselines run their local search only every 20 or 50 generations, so a warm-up
# needs a few more than 50 to reach it.
BASELINE_GENERATIONS = 52
# The evaluations per generation that are assumed for an algorithm without a `population`.
FALLBACK_POPULATION = 1000


class WarmUp(NamedTuple):
    """One step of compiling ahead of time."""

    description: str  # completes the sentence "Compiling ..."
    run: Callable[[Device], None]


def warm_ups_for(
    instance: Instance, algorithm: Algorithm, label: str, objectives: GivenObjectives | None = None
) -> list[WarmUp]:
    """Return the steps that compile an algorithm for instances like this one.

    `label` names the instance in the steps' descriptions.
    """
    searched_instance = apply_objectives(instance, algorithm, objectives)
    require_fit(algorithm, searched_instance)
    description = f"{algorithm.name} for {label}"
    search = partial(_search_briefly, instance, algorithm, objectives=searched_instance.objectives)
    warm_ups = [WarmUp(description, search)]
    is_classic = instance.plain or searched_instance.objectives is not None
    if algorithm.name == Ladder.name and is_classic:
        warm_ups.append(WarmUp("the search for smaller fleets", _compile_fleet_reduction))
    return warm_ups


def classic_warm_ups(
    algorithm: Algorithm, objectives: GivenObjectives | None = None
) -> list[WarmUp]:
    """Return the steps that compile an algorithm for the classic VRPTW."""
    instance = generate(CLASSIC_CUSTOMERS)
    if objectives is not None and "delay" in checked_objectives(objectives):
        instance = _with_soft_windows(instance)
    return warm_ups_for(instance, algorithm, "the classic VRPTW", objectives)


def rich_warm_ups(algorithm: Algorithm) -> list[WarmUp]:
    """Return the steps that compile an algorithm for the rich VRP, if it supports that.

    A kernel is compiled for a set of rules. It can solve any instance that needs no other rules,
    but each unused rule slows it a little. So kernels for three growing sets are compiled, and a
    search takes the smallest that suffices. The smallest must be compiled first: if a larger kernel
    were already in the cache, the warm-up would use that one and compile nothing.
    """
    if not algorithm.keeps_every_rule:
        return []
    instances = {
        "mixed fleets": _rich_instance(),
        "lateness and reloads": _rich_instance(with_common_rules=True),
        "all fleet rules": _rich_instance(with_common_rules=True, with_rare_rules=True),
    }
    return [
        WarmUp(f"{algorithm.name} for {rules}", partial(_search_briefly, instance, algorithm))
        for rules, instance in instances.items()
    ]


def _with_soft_windows(instance: Instance) -> Instance:
    """Return a generated instance whose stops may be served late, by an arbitrary time."""
    return Instance(
        coordinates=instance.coordinates,
        demand=instance.demand,
        capacity=instance.capacity,
        ready=instance.ready,
        due=instance.due,
        service=instance.service,
        max_late=10.0,
    )


def _search_briefly(
    instance: Instance,
    algorithm: Algorithm,
    device: Device,
    objectives: ObjectiveList | None = None,
) -> None:
    """Run a search that is just long enough to call each of the algorithm's kernels."""
    if algorithm.name == Ladder.name:
        evaluations = LADDER_EVALUATIONS
    else:
        evaluations = BASELINE_GENERATIONS * getattr(algorithm, "population", FALLBACK_POPULATION)
    # The smallest front soon overflows, which reaches the kernel that thins it out.
    max_plans = len(objectives) if objectives else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = solve(
            instance,
            algorithm,
            max_evaluations=evaluations,
            device=device,
            progress=False,
            objectives=objectives,
            max_plans=max_plans,
        )
    if result.stop_reason == "optimal":
        raise InputError(
            f"an instance of {instance.customers} stops is solved exactly, without the search; "
            "name an instance of your usual size, or none"
        )


def _compile_fleet_reduction(_: Device) -> None:
    """Call two kernels that a short search does not reach, on dummy data.

    They are the ejection search, which fits a plan into fewer routes, and the test of whether tours
    are feasible.
    """
    instance = generate(10)
    problem = host_problem(numeric_instance(instance))
    ejection_weights = np.ones(instance.customers + 1)  # no customer has proved hard to insert yet
    search = new_search(ejection_weights, seed=0)
    plan_without_routes: list[list[int]] = []
    tours = as_tours([plan_without_routes], instance.customers)
    max_steps = 1
    load_weight = 1.0
    insert_unassigned(problem, search, tours[0].copy(), max_steps, load_weight)
    is_feasible = np.zeros(len(tours), bool)
    mark_feasible(problem, tours, is_feasible)


def _rich_instance(with_common_rules: bool = False, with_rare_rules: bool = False) -> Instance:
    """Return a small rich VRP with a mixed fleet, and perhaps with further rules.

    Only the presence of a rule matters to the compiler, so the numbers are arbitrary.
    """
    customers = 30
    stop_count = customers + 1  # with the depot, which comes first in each list
    rng = np.random.default_rng(0)
    demand = np.array([0] + [1] * customers)
    vehicle_rules: dict[str, Any] = {}
    stop_rules: dict[str, Any] = {}
    if with_common_rules:
        vehicle_rules |= {"reloads": True, "breaks": [Break(30, (200, 300))]}
        stop_rules |= {"late_cost": 1.0, "windows": [None] + [(0, 400)] * customers}
    if with_rare_rules:
        demand[1:3] = 0  # stops 1 and 2 are the ends of the shipment, which has its own amount
        vehicle_rules |= {"setup": np.ones(stop_count), "driver": "driver"}
        stop_rules |= {
            "windows": [None] + [[(0, 100), (150, 400)]] * customers,
            "shipments": [(1, 2, 1)],
            "release": [None] * customers + [10.0],
            "preferred": [None] * customers + ["driver"],
            "preference_cost": 1.0,
        }
    # The fleet is too small, so that the search also looks for room for unassigned stops.
    fleet = [
        Vehicle("small", count=1, capacity=5, max_stops=8, **vehicle_rules),
        Vehicle("large", count=2, capacity=10, max_stops=8),
    ]
    coordinates = rng.uniform(0, 50, (stop_count, 2))
    return Instance(coordinates=coordinates, demand=demand, fleet=fleet, partial=True, **stop_rules)
