"""Making room for a customer, by ejecting from one route those who are easiest to insert again.

Each customer has a weight, which counts how often it has found no position. A depth-first search
along the route looks for the set of ejected customers with the least total weight. At each node it
can keep that node, eject it, or first insert the new customer. A *branch* is one sequence of such
decisions, from the depot up to some node.

A *node* is a customer, or one route's own copy of the depot. Its *site* is its index in the
instance's arrays: the same number for a customer, and 0 for the depot.
"""

from typing import Annotated

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.copying import copy_record
from jaxvrp.host.operators.insertion import NO_POSITION
from jaxvrp.host.operators.plan import LinkedPlan, depot_node
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.records import KernelRecord, Uint32

MAX_EJECTED = 5  # the most customers that one insertion may eject

# Indices into `branches`, the array that holds the search's result and its work space.
BEST_BRANCH = 0  # the best complete branch so far; its weight is infinite if there is none
CURRENT_BRANCH = 1  # the branch that is being extended
STACK_BOTTOM = 2  # the stack of branches that wait to be extended begins here


class EjectionBranch(KernelRecord):
    """The decisions of the search for the first part of a route."""

    next_node: Uint32  # the next node to keep or eject
    last_site: Uint32  # the last stop served, which may be the new customer; 0 is the depot
    last_kept: Uint32  # the last node that stays in the route
    position: Uint32  # the node that the new customer follows; NO_POSITION until it is inserted
    ejected_count: Uint32
    ejected: Annotated[np.ndarray, (np.uint32, MAX_EJECTED)]
    departure: float  # from `last_site`
    excess_load: float  # of the whole route with the new customer; negative if there is room
    weight: float  # the total weight of the ejected customers


@routine
def search_ejections(
    problem: HostProblem,
    plan: LinkedPlan,
    customer: int,
    route: int,
    max_ejected: int,
    weights: np.ndarray,
    branches: np.ndarray,
) -> int:
    """Look for a way to insert a customer into a route that beats `branches[BEST_BRANCH]`.

    A better way replaces that entry. The rest of `branches` is work space. Return the number of
    branches that were tried.
    """
    best = branches[BEST_BRANCH]
    branch = branches[CURRENT_BRANCH]
    root = branches[STACK_BOTTOM]
    _start_at_depot(problem, plan, customer, route, root)
    is_overloaded = root.excess_load > 0
    new_site = problem.sites[customer]
    stack_top = STACK_BOTTOM
    tried_count = 0
    while stack_top >= STACK_BOTTOM:
        copy_record(branches[stack_top], branch)
        stack_top -= 1
        tried_count += 1
        node = plan.nodes[branch.next_node]
        arrival = branch.departure + problem.duration[branch.last_site, node.site]
        is_inserted = branch.position != NO_POSITION
        # Drop a branch that cannot beat the best, or that is already too late for the new customer.
        if branch.weight >= best.weight or (not is_inserted and branch.departure > new_site.due):
            continue
        if is_inserted and arrival <= node.latest_arrival and branch.excess_load <= 0:
            copy_record(branch, best)  # the rest of the route is feasible as it is
            continue
        # Every weight is at least 1, so a further ejection adds at least that much.
        may_eject = branch.ejected_count < max_ejected and branch.weight + 1 < best.weight
        if is_inserted and not may_eject:
            continue

        # Each child is written above the top of the stack, and is pushed only if it is viable:
        # adding the returned flag moves the top up by one.
        if node.site != 0:  # the depot ends the route, and can be neither kept nor ejected
            stack_top += _keep_next(
                problem, plan, branch, arrival, is_overloaded, branches[stack_top + 1]
            )
            if may_eject:
                _eject_next(problem, plan, branch, weights, branches[stack_top + 1])
                stack_top += 1
        # Inserting just after an ejection would repeat the branch that inserts just before it.
        if not is_inserted and branch.last_kept == node.predecessor:
            stack_top += _insert_customer(problem, branch, customer, branches[stack_top + 1])
    return tried_count


@inline
def _start_at_depot(
    problem: HostProblem, plan: LinkedPlan, customer: int, route: int, root: EjectionBranch
) -> None:
    """Write to `root` the branch that has decided nothing."""
    depot = depot_node(plan, route)
    root.next_node = plan.nodes[depot].successor
    root.last_site = 0
    root.last_kept = depot
    root.position = NO_POSITION
    root.ejected_count = 0
    root.departure = plan.nodes[depot].departure
    root.excess_load = plan.routes[route].load + problem.sites[customer].demand - problem.capacity
    root.weight = 0.0


@inline
def _keep_next(
    problem: HostProblem,
    plan: LinkedPlan,
    branch: EjectionBranch,
    arrival: float,
    is_overloaded: bool,
    child: EjectionBranch,
) -> bool:
    """Write to `child` the branch that keeps the next node, and return whether it is viable.

    The branch is not viable if the node is late. Nor is it viable if its ejections are of no use:
    they gain no time before the insertion, and the route has enough capacity without them.
    """
    node = plan.nodes[branch.next_node]
    site = problem.sites[branch.next_node]
    copy_record(branch, child)
    child.next_node = node.successor
    child.last_site = branch.next_node
    child.last_kept = branch.next_node
    child.departure = max(arrival, site.ready) + site.service
    has_ejected_before_inserting = branch.ejected_count > 0 and branch.position == NO_POSITION
    gains_no_time = has_ejected_before_inserting and child.departure >= node.departure
    return arrival <= site.due and (is_overloaded or not gains_no_time)


@inline
def _eject_next(
    problem: HostProblem,
    plan: LinkedPlan,
    branch: EjectionBranch,
    weights: np.ndarray,
    child: EjectionBranch,
) -> None:
    """Write to `child` the branch that ejects the next node."""
    copy_record(branch, child)
    child.next_node = plan.nodes[branch.next_node].successor
    child.ejected[branch.ejected_count] = branch.next_node
    child.ejected_count = branch.ejected_count + 1
    child.excess_load -= problem.sites[branch.next_node].demand
    child.weight += weights[branch.next_node]


@inline
def _insert_customer(
    problem: HostProblem, branch: EjectionBranch, customer: int, child: EjectionBranch
) -> bool:
    """Write to `child` the branch that serves the new customer. Return whether it is on time."""
    site = problem.sites[customer]
    arrival = branch.departure + problem.duration[branch.last_site, unsigned(customer)]
    copy_record(branch, child)
    child.last_site = customer
    child.position = branch.last_kept
    child.departure = max(arrival, site.ready) + site.service
    return arrival <= site.due
