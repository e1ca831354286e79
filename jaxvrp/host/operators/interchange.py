"""Moving single customers between routes, which HMOEA and M-MOEA/D call lambda interchange."""

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.batch import Workspace
from jaxvrp.host.operators.choice import draw_small_route
from jaxvrp.host.operators.edits import ANY_LENGTH
from jaxvrp.host.operators.insertion import cheapest_in_route, relocate, removal_saving
from jaxvrp.host.operators.plan import list_route
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below


@routine
def transfer_customers(
    problem: HostProblem, workspace: Workspace, source: int, target: int, cutoff: float
) -> None:
    """Move each customer of the route `source` to its cheapest position in the route `target`.

    A customer stays if it does not fit there, or if the move would add `cutoff` or more distance.
    """
    plan = workspace.plan
    size = list_route(plan, source, workspace.stops)  # writes the route's customers to `stops`
    for customer in workspace.stops[:size]:
        insertion_cost, position = cheapest_in_route(problem, plan, customer, target)
        # The cost is infinite if the customer does not fit, which fails even an infinite cutoff.
        if insertion_cost - removal_saving(problem, plan, customer) < cutoff:
            relocate(problem, plan, customer, position)


@routine
def drain_routes(problem: HostProblem, workspace: Workspace, attempts: int) -> None:
    """Try to empty small routes, whatever distance that adds.

    Each attempt takes the smaller of two random routes, and offers its customers to each of the
    other routes in turn.
    """
    plan = workspace.plan
    route_count = plan.route_count[0]  # it includes empty routes, and so does not change here
    no_cutoff = ANY_LENGTH
    for _ in range(attempts):
        source = draw_small_route(plan, workspace.rng)
        first_target = draw_below(workspace.rng, route_count)
        for offset in range(route_count):
            target = (first_target + offset) % route_count
            if target != source and plan.routes[target].size > 0:
                transfer_customers(problem, workspace, source, target, no_cutoff)
