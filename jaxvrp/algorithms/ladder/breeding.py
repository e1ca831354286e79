"""How a rung breeds a child, which is the plan that one of its annealing chains starts from.

A *rung* is the population of one fleet size, and the variable `rung` is that number of vehicles.
A *chain* is one run of simulated annealing, and a *job* holds its start and its settings. On a
large instance a chain is *focused*: it anneals only a group of nearby routes. The front is sorted
by the number of vehicles, and the `distance` of one of its plans is that plan's cost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, customers_of
from jaxvrp.algorithms.ladder.crossover import exchange_routes
from jaxvrp.algorithms.ladder.groups import group_routes, is_worth_cutting
from jaxvrp.algorithms.ladder.state import LadderState
from jaxvrp.algorithms.ladder.tuning import BREEDING
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.archive import Archive
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.engine import Engine


class Child(NamedTuple):
    """A plan to anneal, and the temperature at which to start."""

    routes: TourRoutes  # some customers may be unassigned
    temperature: float


@dataclass(frozen=True)
class Breeding:
    """The rules by which the rungs make their children."""

    rung_size: int  # the number of plans on a full rung
    crossover: float  # the probability of crossover
    is_focused: bool  # whether a child is annealed only around what changed

    def give_child(self, engine: Engine, state: LadderState, job: ChainJob) -> ChainJob:
        """Return the job with a child's routes and first temperature.

        The job's own thread calls this while other threads anneal, so it draws from the job's seed.
        """
        rng = np.random.default_rng(job.seed)
        front = engine.archive.entries
        rung = job.fleet_size
        if front:  # breed at most one rung above the largest fleet of the front
            rung = min(rung, front[-1].vehicles + 1)
        routes, temperature = self._breed(rng, engine, state, rung)
        is_smallest_fleet = bool(front) and rung == engine.archive.tightest_plan.vehicles
        if is_smallest_fleet and not self.is_focused:
            # These chains start hotter, by a log-uniform factor between 1 and the maximum.
            temperature *= BREEDING.max_bottom_heat_factor ** rng.random()

        # The job comes with placeholder customers. Only their number, the chain's size, matters.
        chain_size = len(job.customers)
        job = job._replace(
            routes=routes,
            customers=np.arange(1, engine.customers + 1),
            temperatures=(temperature, BREEDING.cold),
        )
        if routes and chain_size < engine.customers:
            return focus_job(rng, engine, job, chain_size)
        return job

    def _breed(self, rng: Generator, engine: Engine, state: LadderState, rung: int) -> Child:
        """Return a child with at most `rung` routes.

        It is usually bred from the rung's own members. Otherwise it is empty, a copy of the best
        plan, or derived from a plan of another rung.
        """
        fleet_sizes, costs = state.objectives.T
        fits_rung = fleet_sizes <= rung
        if not fits_rung.any():
            return Child(routes=[], temperature=BREEDING.hot)

        # Now and then polish the best plan. Warmer chains stray from it, and miss its small gains.
        if rng.random() < BREEDING.polish_share:
            best = np.where(fits_rung, costs, np.inf).argmin()
            return Child(as_routes(state.tours[best]), BREEDING.cool)

        if self.is_focused and is_lagging(engine.archive, rung):
            child = _borrow_from_front(rng, engine.archive, rung)
            if child is not None:
                return child

        # A rung that is not full also takes plans from the rungs above and below it.
        members = np.flatnonzero(fleet_sizes == rung)
        if len(members) < self.rung_size:
            members_above = np.flatnonzero(fleet_sizes == rung + 1)
            if self.is_focused and len(members_above) and rng.random() < BREEDING.from_above_share:
                parent_tour = state.tours[rng.choice(members_above)]
                return Child(_drop_short_route(rng, parent_tour), BREEDING.warm)
            smaller_sizes = fleet_sizes[fleet_sizes < rung]
            if len(smaller_sizes) and (
                not len(members) or rng.random() < BREEDING.from_below_share
            ):
                members = np.flatnonzero(fleet_sizes == smaller_sizes.max())
        return self._breed_from_members(rng, engine, state, members, rung)

    def _breed_from_members(
        self, rng: Generator, engine: Engine, state: LadderState, members: np.ndarray, rung: int
    ) -> Child:
        """Return a copy of a random member, or its crossover with a mate.

        `members` are indices into the state's plans.
        """
        parent = rng.choice(members)
        routes = as_routes(state.tours[parent])
        # Crossover takes two plans, and waits until the rung is half full.
        has_enough_mates = len(members) >= max(self.rung_size // 2, 2)
        if not has_enough_mates or rng.random() >= self.crossover:
            return Child(routes, BREEDING.hot)

        mates = members
        if rng.random() < BREEDING.any_rung_mate_share:
            mates = np.arange(len(state.objectives))
        mate = rng.choice(mates[mates != parent])
        mate_routes = as_routes(state.tours[mate])
        nearest = engine.backend.layout.nearest
        return Child(exchange_routes(rng, routes, mate_routes, nearest, rung), BREEDING.warm)


def is_lagging(archive: Archive, rung: int) -> bool:
    """Return whether the next vehicle would save more than this rung's last vehicle did.

    Savings usually diminish, so such a rung has probably not found its best plan yet.
    """
    if not archive.entries or rung <= archive.entries[0].vehicles:
        return False
    cost_below = archive.cheapest_with_at_most(rung - 1).distance
    cost = archive.cheapest_with_at_most(rung).distance
    cost_above = archive.cheapest_with_at_most(rung + 1).distance
    return cost - cost_above > cost_below - cost


def _borrow_from_front(rng: Generator, archive: Archive, rung: int) -> Child | None:
    """Return a child made from the front's plan just above or just below a rung.

    Sometimes return None instead, so that the rung also breeds in the usual way.
    """
    draw = rng.random()
    if draw < BREEDING.lagging_from_above_share:
        plan_above = archive.cheapest_with_at_most(rung + 1)
        return Child(_drop_short_route(rng, plan_above.tour), BREEDING.warm)
    if draw < BREEDING.lagging_from_above_share + BREEDING.lagging_from_below_share:
        plan_below = archive.cheapest_with_at_most(rung - 1)
        return Child(as_routes(plan_below.tour), BREEDING.hot)
    return None


def _drop_short_route(rng: Generator, tour: np.ndarray) -> TourRoutes:
    """Return the tour's routes without one. Routes with few customers are the likeliest to go."""
    routes = sorted(as_routes(tour), key=len)
    # Squaring the random number favours the first routes.
    dropped_index = int(len(routes) * BREEDING.droppable_share * rng.random() ** 2)
    del routes[dropped_index]
    return routes


def focus_size(customers: int, fleet_size: int) -> int:
    """Return how many of an instance's customers a focused chain works on."""
    size = max(BREEDING.focus_customers, BREEDING.min_focus_routes * customers // fleet_size)
    return size if is_worth_cutting(size, customers) else customers


def focus_job(rng: Generator, engine: Engine, job: ChainJob, size: int) -> ChainJob:
    """Restrict a job to about `size` customers: the unassigned customers and nearby routes.

    If no customer is unassigned, the group of routes grows around a random route.
    """
    front = engine.archive.entries
    expected_customers = job.customers
    if front and front[0].vehicles <= job.fleet_size:
        # Optional customers that the best plan leaves out too are no reason to focus there.
        best_plan = engine.archive.cheapest_with_at_most(job.fleet_size)
        expected_customers = customers_of(as_routes(best_plan.tour))
    assigned = customers_of(job.routes)
    unassigned = np.setdiff1d(expected_customers, assigned, assume_unique=True).tolist()
    # Unassigned customers count half towards the size, and the routes get at least half of it.
    group_size = max(size - len(unassigned) // 2, size // 2)
    layout = engine.backend.layout
    group = next(group_routes(rng, layout, job.routes, group_size, around=unassigned or None))
    is_inside = np.zeros(engine.customers + 1, bool)
    is_inside[customers_of([job.routes[index] for index in group])] = True
    return job.restrict_to(is_inside)
