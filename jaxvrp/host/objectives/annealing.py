"""Ruin and recreate under simulated annealing, on a weighted sum of the built-in objectives.

A *chain* is one run of annealing. Every plan that it accepts is feasible. A *string* is a run of
consecutive customers. Besides the plan of least weighted cost, a chain returns *samples*: the plans
from along its way that add most to the Pareto front. `fronts.py` explains losses.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import Ruin
from jaxvrp.host.compiler import inline, kernel, unsigned
from jaxvrp.host.objectives.fronts import loss_against
from jaxvrp.host.objectives.insertion import reinsert
from jaxvrp.host.objectives.problem import SoftProblem
from jaxvrp.host.objectives.routes import (
    END,
    NO_ROUTE,
    Prices,
    WeightedPlan,
    keep_changes,
    load_routes,
    measure_plan,
    plan_cost,
    store_routes,
    undo_changes,
    update_route,
)
from jaxvrp.host.random import draw_below, uniform
from jaxvrp.host.references import by_reference

LEAST_COST_ROW = 0  # of the tours that a chain returns; the later rows are the samples
FAILED = -1  # what `_remove_strings` returns if a route has become late


class Cooling(NamedTuple):
    """The length of a chain, and its first and last temperatures in units of weighted cost."""

    steps: int
    first_temperature: float
    last_temperature: float


class KnownFront(NamedTuple):
    """The Pareto front as a chain begins, against which it judges its samples."""

    columns: np.ndarray  # [objectives] the index of each chosen objective among the built-in ones
    ranges: np.ndarray  # [objectives]
    scaled_points: np.ndarray  # [plans, objectives] each divided by its range


class Findings(NamedTuple):
    """The plans that a chain returns, and its workspace for judging them. All start as zeros."""

    tours: np.ndarray  # [1 + samples, width]; a row stays zero if no plan was found for it
    # [1 + samples] what each sample adds to the front: its loss against its closest rival there.
    gains: np.ndarray
    values: np.ndarray  # [built-in objectives] of the current plan
    scaled_point: np.ndarray  # [objectives] of the current plan


@kernel
def anneal_weighted_sum(
    problem: SoftProblem,
    plan: WeightedPlan,
    tour: np.ndarray,
    prices: Prices,
    cooling: Cooling,
    ruin: Ruin,
    front: KnownFront,
    findings: Findings,
) -> None:
    """Anneal a feasible giant tour, and fill `findings`.

    The steps are divided evenly among the samples, so that the samples differ from each other.
    """
    # These large tuples are passed on as pointers, and not field by field.
    problem = by_reference(problem)
    plan = by_reference(plan)
    load_routes(problem, plan, prices, tour)
    cost = plan_cost(plan)
    least_cost = cost
    temperature = cooling.first_temperature
    cooling_rate = (cooling.last_temperature / temperature) ** (1 / max(cooling.steps, 1))
    sample_count = len(findings.tours) - 1

    for step in range(cooling.steps):
        cutoff = cost - temperature * np.log(uniform(plan.rng))
        temperature *= cooling_rate
        removed_count = _remove_strings(problem, plan, prices, ruin)
        if removed_count == FAILED or not reinsert(problem, plan, prices, removed_count):
            undo_changes(problem, plan, prices)
            continue

        # A plan that this subproblem rejects may still belong on the front.
        sample_row = 1 + step * sample_count // cooling.steps
        _offer_as_sample(problem, plan, front, findings, sample_row)
        new_cost = plan_cost(plan)
        if new_cost > cutoff:
            undo_changes(problem, plan, prices)
            continue
        keep_changes(problem, plan)
        cost = new_cost
        if cost < least_cost:
            least_cost = cost
            store_routes(problem, plan, findings.tours[LEAST_COST_ROW])


@inline
def _offer_as_sample(
    problem: SoftProblem, plan: WeightedPlan, front: KnownFront, findings: Findings, row: int
) -> None:
    """Store the current plan in a row, if it adds more to the front than that row's sample."""
    measure_plan(plan, findings.values)
    for column in range(len(front.columns)):
        value = findings.values[front.columns[column]]
        findings.scaled_point[column] = value / front.ranges[column]
    gain = np.inf
    for rival in range(len(front.scaled_points)):
        gain = min(gain, loss_against(findings.scaled_point, front.scaled_points[rival]))
        if gain <= findings.gains[row]:
            return
    findings.gains[row] = gain
    store_routes(problem, plan, findings.tours[row])


@inline
def _remove_strings(problem: SoftProblem, plan: WeightedPlan, prices: Prices, ruin: Ruin) -> int:
    """Remove strings near a random customer, each from another route, as SISR does.

    Return the number of customers removed, or FAILED. Without the triangle inequality, a removal
    can make a route late.
    """
    centre = unsigned(1 + draw_below(plan.rng, problem.customers))
    centre_route_size = plan.routes[plan.nodes[centre].route].size
    max_string_size = min(ruin.max_string_length, float(centre_route_size))
    # Strings average (1 + max_string_size) / 2 customers, and their count (1 + max_count) / 2. The
    # product of the two is to be `mean_removed_count`, but a second string must stay possible.
    max_count = max(4 * ruin.mean_removed_count / (1 + max_string_size) - 1, 2.0)
    strings_left = int(1 + uniform(plan.rng) * max_count)

    removed_count = 0
    neighbours = problem.nearest[centre]
    for rank in range(-1, len(neighbours)):
        customer = centre if rank < 0 else neighbours[rank]
        route = plan.nodes[customer].route
        if route == NO_ROUTE or plan.routes[route].is_changed:
            continue
        length = int(1 + uniform(plan.rng) * min(float(plan.routes[route].size), max_string_size))
        removed_count = _remove_string(problem, plan, customer, length, removed_count)
        plan.routes[route].is_changed = True
        if not update_route(problem, plan, prices, route):
            return FAILED
        strings_left -= 1
        if strings_left == 0:
            break
    return removed_count


@inline
def _remove_string(
    problem: SoftProblem, plan: WeightedPlan, customer: int, length: int, removed_count: int
) -> int:
    """Remove `length` consecutive customers that include this one. Return the new removed count."""
    first = unsigned(customer)
    last = first
    for _ in range(length - 1):
        can_grow_back = plan.nodes[first].predecessor <= problem.customers
        can_grow_forward = plan.nodes[last].successor != END
        if can_grow_back and (not can_grow_forward or uniform(plan.rng) < 0.5):
            first = plan.nodes[first].predecessor
        else:
            last = plan.nodes[last].successor

    plan.nodes[plan.nodes[first].predecessor].successor = plan.nodes[last].successor
    node = first
    for _ in range(length):
        plan.removed[removed_count] = node
        removed_count += 1
        plan.nodes[node].route = NO_ROUTE
        node = plan.nodes[node].successor
    return removed_count
