"""The one perturbation of AMOSA that runs on the host."""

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
    """Take the smaller of two random routes, and relocate each customer who fits elsewhere.

    All the relocations count as one move. Made singly, they would each add distance, and the chain
    would have to accept them all before it saved the vehicle.
    """
    plan = workspace.plan
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        load_tour(problem, plan, tours[row])
        route = draw_small_route(plan, workspace.rng)
        size = list_route(plan, route, workspace.stops)
        customers = workspace.stops[:size]
        shuffle(workspace.rng, customers)
        relocate_all(problem, plan, customers)
        store_child(problem, plan, tours[row], batch.tours[row])
