"""HMPSO's irregular steps: its start and the position update."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, routine, unsigned
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.batch import Batch, Workspace, tour_is_feasible
from jaxvrp.host.operators.insertion import NOWHERE, cheapest_in, insert
from jaxvrp.host.operators.plan import clear, store_tour
from jaxvrp.host.operators.repair import list_unrouted, repair
from jaxvrp.host.problem import Problem

NO_ARC = -1


class Guidance(NamedTuple):
    """The arcs that each particle tries, in two tiers. Column c - 1 belongs to customer c."""

    successors: np.ndarray  # [particles, arcs, n] int16: the cut velocity, NO_ARC where empty
    opens: np.ndarray  # [particles, n] bool: its arcs from the depot
    old_successor: np.ndarray  # [particles, n] int16: the old position
    old_opens: np.ndarray  # [particles, n] bool


@kernel
def push_forward(problem: Problem, work: Workspace, batch: Batch, priority: np.ndarray) -> None:
    """Solomon's push-forward insertion. A route opens with the customer of least `priority`."""
    plan = work.plan
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        clear(plan)
        waiting, route = work.waiting[: list_unrouted(work)], -1
        for left in range(len(waiting), 0, -1):
            least, chosen, place = np.inf, 0, NOWHERE
            for index in range(left if route >= 0 else 0):
                cost, node = cheapest_in(problem, plan, waiting[index], route)
                if cost < least:
                    least, chosen, place = cost, index, node
            for index in range(0 if place else left):
                if priority[row, waiting[index]] < priority[row, waiting[chosen]]:
                    chosen = index
            insert(problem, plan, waiting[chosen], place)
            route, waiting[chosen] = plan.nodes[waiting[chosen]].route, waiting[left - 1]
        repair(problem, work)
        store_tour(plan, batch.tours[row])


@kernel
def fly(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    tours: np.ndarray,
    guidance: Guidance,
    depot_arcs: bool,
) -> None:
    """Build each particle's next position, arc by arc."""
    for row in batch.rows:
        tour = batch.tours[row]
        _build(problem, work, guidance, row, depot_arcs, tour)
        if not tour_is_feasible(problem, tour):
            copy(tours[row], tour)


class Vehicle(NamedTuple):
    here: int
    leave: float
    load: float


@routine
def _build(
    problem: Problem,
    work: Workspace,
    guidance: Guidance,
    row: int,
    depot_arcs: bool,
    tour: np.ndarray,
) -> None:
    waiting, place, left, end = work.waiting, work.saved, problem.customers, 0
    for index in range(left):
        waiting[index], place[index + 1] = index + 1, index
    vehicle = Vehicle(0, problem.sites[0].service, 0.0)
    while left:
        if vehicle.here:
            stop = _guided(problem, guidance, row, vehicle, place, depot_arcs)
            if stop == NO_ARC:
                stop = _nearest(problem, vehicle, waiting[:left])
        else:
            stop = _opening(problem, guidance, row, vehicle, waiting[:left])
        end += 1
        tour[end] = stop
        site = problem.sites[stop]
        if stop:
            start = max(vehicle.leave + problem.duration[vehicle.here, stop], site.ready)
            vehicle, left = (
                Vehicle(stop, start + site.service, vehicle.load + site.demand),
                left - 1,
            )
            waiting[place[stop]] = waiting[left]
            place[waiting[left]] = place[stop]
            place[stop] = -1
        else:
            vehicle = Vehicle(0, site.service, 0.0)


@inline
def _nearness(problem: Problem, vehicle: Vehicle, customer: int) -> float:
    """The time until service could start there, or inf if the customer does not fit."""
    site = problem.sites[customer]
    start = max(vehicle.leave + problem.duration[unsigned(vehicle.here), customer], site.ready)
    if start > site.due or vehicle.load + site.demand > problem.capacity:
        return np.inf
    home = start + site.service + problem.duration[customer, 0]
    return start - vehicle.leave if home <= problem.sites[0].due else np.inf


@inline
def _guided(
    problem: Problem,
    guidance: Guidance,
    row: int,
    vehicle: Vehicle,
    place: np.ndarray,
    depot_arcs: bool,
) -> int:
    """The next stop by the cut velocity, else by the old position, else NO_ARC."""
    least, chosen = np.inf, NO_ARC
    for stop in guidance.successors[row, :, vehicle.here - 1]:
        if stop > 0 and place[stop] >= 0:
            cost = _nearness(problem, vehicle, stop)
            if cost < least:
                least, chosen = cost, stop
        elif stop == 0 and depot_arcs and chosen == NO_ARC:
            chosen = 0
    if chosen != NO_ARC:
        return chosen
    stop = guidance.old_successor[row, vehicle.here - 1]
    if stop == 0:
        return 0 if depot_arcs else NO_ARC
    return stop if place[stop] >= 0 and _nearness(problem, vehicle, stop) < np.inf else NO_ARC


@inline
def _nearest(problem: Problem, vehicle: Vehicle, waiting: np.ndarray) -> int:
    """The nearest customer that fits, or the depot."""
    least, chosen = np.inf, 0
    for customer in waiting:
        if problem.duration[unsigned(vehicle.here), customer] < least:
            cost = _nearness(problem, vehicle, customer)
            if cost < least:
                least, chosen = cost, customer
    return chosen


@inline
def _opening(
    problem: Problem, guidance: Guidance, row: int, vehicle: Vehicle, waiting: np.ndarray
) -> int:
    """A route's first customer, by the same three tiers."""
    best_tier, least, chosen = 3, np.inf, waiting[0]
    for customer in waiting:
        tier = 0 if guidance.opens[row, customer - 1] else 2 - guidance.old_opens[row, customer - 1]
        if tier <= best_tier:
            cost = _nearness(problem, vehicle, customer)
            if cost < (least if tier == best_tier else np.inf):
                best_tier, least, chosen = tier, cost, customer
    return chosen
