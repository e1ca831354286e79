"""AMOSA's one irregular perturbation."""

import numpy as np

from jaxvrp.host.compiler import kernel
from jaxvrp.host.operators.batch import Batch, Workspace, deliver
from jaxvrp.host.operators.choice import two_routes
from jaxvrp.host.operators.insertion import relocate_all
from jaxvrp.host.operators.plan import list_route, load_tour
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import shuffle


@kernel
def relocate_route(problem: Problem, work: Workspace, batch: Batch, tours: np.ndarray) -> None:
    """Relocate, at once, every customer of the smaller of two random routes that fits elsewhere.

    One by one, the relocations that empty a route would each have to be accepted as a loss.
    """
    plan = work.plan
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        load_tour(problem, plan, tours[row])
        one, other = two_routes(plan, work.random)
        route = one if plan.routes[one].size < plan.routes[other].size else other
        customers = work.stops[: list_route(plan, route, work.stops)]
        shuffle(work.random, customers)
        relocate_all(problem, plan, customers)
        deliver(problem, plan, tours[row], batch.tours[row])
