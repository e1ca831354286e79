"""The only move of AMOSA, a multi-objective annealer, that runs in Numba and not in JAX."""

import numpy as np

from jaxvrp.host.compiler import kernel
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.choice import draw_small_route
from jaxvrp.host.operators.insertion import relocate_all
from jaxvrp.host.operators.plan import list_route, load_tour
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import shuffle


@kernel
def relocate_route(
    problem: HostProblem, workspace: Workspace, batch: TourBatch, tours: np.ndarray
) -> None:
    """Try to empty one route of each of these giant tours, and write the results to `batch.tours`.

    The route is the smaller of two random routes. Its customers are moved if they fit elsewhere.
    All the relocations count as one move. Made singly, they would each add distance, and the
    annealing would have to accept them all before it saved the vehicle.
    """
    plan = workspace.plan
    for individual in batch.rows:
        workspace.rng[0] = batch.seeds[individual]
        load_tour(problem, plan, tours[individual])
        route = draw_small_route(plan, workspace.rng)
        size = list_route(plan, route, workspace.stops)
        customers = workspace.stops[:size]
        shuffle(workspace.rng, customers)
        relocate_all(problem, plan, customers)
        # If the plan has become infeasible, this stores the original tour instead.
        store_child(problem, plan, tours[individual], batch.tours[individual])
