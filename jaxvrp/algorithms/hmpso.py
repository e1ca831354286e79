"""HMPSO: a set-based particle swarm with a neighbourhood search on its archive.

Wu, Dong, Li and Li, "Vehicle routing problem with time windows using multi-objective
co-evolutionary approach". docs/algorithms/hmpso.md lists each departure from the paper.

A particle's position is a plan. Its velocity is a set of arcs, each with a weight that the paper
calls its *possibility*. A particle is pulled towards its own past best and towards a *leader* from
the archive. For some customers, a second archive member, the *teacher*, replaces the past best.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.populations import replace_first, replace_worst
from jaxvrp.algorithms.schedules import evaluate_schedule
from jaxvrp.device.selection import by_front, by_front_then_crowding
from jaxvrp.device.velocity import Guides, Velocity, steer, update_memory
from jaxvrp.host.operators.hmpso import NO_ARC, Guidance, fly, push_forward
from jaxvrp.host.operators.hmpso_search import search
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.tours import trim_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine

# The random numbers of a velocity update: the strengths of the two pulls, the possibility that an
# arc needs in order to be tried, and whether to follow the teacher.
DRAWS_PER_CUSTOMER = 4
# A front of chosen objectives soon outgrows the archive, which must then prefer some of its plans.
update_memory_by_crowding = partial(update_memory, by_crowding=True)


class HMPSOState(NamedTuple):
    """The swarm of HMPSO and its archive, which is separate from the engine's."""

    tours: np.ndarray  # [population, 2n + 2] each position, as a giant tour of the n customers
    # The next three fields are the particles' `Velocity`.
    successors: np.ndarray  # [population, arcs, n] the stops to which each customer's arcs lead
    possibility: np.ndarray  # [population, arcs, n] the weight of each of those arcs
    opening: np.ndarray  # [population, n] the possibility of the arc from the depot to the customer
    best_tours: np.ndarray  # [population, 2n + 2] each particle's past best
    best_objectives: np.ndarray  # [population, objectives]
    archive_tours: np.ndarray  # [archive, 2n + 2] sorted by non-dominated front
    archive_objectives: np.ndarray  # [archive, objectives]
    undominated: np.ndarray  # [] the size of the archive's first front
    # [population, objectives] of `tours`. Early checkpoints lack them.
    objectives: np.ndarray = np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class HMPSO(Algorithm):
    """HMPSO, with the paper's settings as defaults.

    A generation makes two evaluations for each particle: its new position, and the result of one
    neighbourhood search around a member of the archive.

    Attributes:
        population: The number of particles.
        generations: The length of a run that is given no budget.
        c1: The strength of the pull towards a particle's past best.
        c2: The strength of the pull towards a leader from the archive.
        first_inertia: The share of its velocity that a particle keeps, at the start of the budget.
        last_inertia: That share at the end of the budget.
        archive: The number of plans in the archive.
        fill_archive: Whether dominated members of the archive guide the swarm too.
        learning: The share of customers for which a second member of the archive replaces the
            past best; the paper's m.
        arcs: The number of arcs that a velocity keeps for each customer.
        depot_arcs: Whether a particle may follow an arc to the depot while customers still fit.
        search_tries: The number of exchanges that one neighbourhood search tries.
        start_noise: The noise on the order in which customers open the first routes (the paper's
            equation 11), in standard deviations of that equation's values.

    >>> HMPSO(generations=10).default_budget(100).max_evaluations
    2100
    """

    population: int = parameter(100, 1, 2**20)
    generations: int = parameter(1000, 0)
    c1: float = parameter(1.49, 0, 100)
    c2: float = parameter(1.49, 0, 100)
    first_inertia: float = parameter(0.9, 0, 1)
    last_inertia: float = parameter(0.2, 0, 1)
    archive: int = parameter(40, 1, 2**20)
    fill_archive: bool = True
    learning: float = parameter(0.1, 0, 1)
    arcs: int = parameter(3, 1, 64)
    depot_arcs: bool = True
    search_tries: int = parameter(15, 0, 10**6)
    start_noise: float = parameter(3.0, 0, 100)

    name: ClassVar[str] = "hmpso"
    state_type: ClassVar[type] = HMPSOState
    bytes_per_stop: ClassVar[int] = 260  # the peak memory per customer of each particle
    variants: ClassVar[dict[str, dict[str, Any]]] = {"no-pull": {"c1": 0, "c2": 0}}

    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> HMPSOState:
        """Return a swarm at rest, placed by the warm start and by push-forward insertion."""
        rng = key  # a NumPy generator, not a JAX key
        cost = opening_cost(engine.numeric)
        noise = rng.standard_normal((self.population, len(cost)))
        customer_deviation = cost[1:].std()  # index 0 is the depot
        noisy_costs = cost + self.start_noise * customer_deviation * noise
        constructed_tours = engine.on_host(push_forward, rng, self.population, noisy_costs)
        tours = replace_first(constructed_tours, starts)
        objectives = engine.evaluate(tours)

        # A swarm that is smaller than the archive fills it with repeats.
        candidates = np.arange(max(self.population, self.archive)) % self.population
        archive_tours, archive_objectives, undominated = self._select_archive(
            engine, tours[candidates], objectives[candidates]
        )
        velocity_shape = self.population, self.arcs, engine.customers
        return HMPSOState(
            tours=tours,
            successors=np.full(velocity_shape, NO_ARC, np.int16),
            possibility=np.zeros(velocity_shape, np.float32),
            opening=np.zeros((self.population, engine.customers), np.float32),
            best_tours=tours,
            best_objectives=objectives,
            archive_tours=archive_tours,
            archive_objectives=archive_objectives,
            undominated=undominated,
            objectives=objectives,
        )

    def step(self, key: Generator, engine: Engine, state: HMPSOState) -> HMPSOState:
        """Move the particles, search around the archive, and update past bests and the archive."""
        rng = key
        size = self.population
        # Draw three members of the archive for each particle. The first front is at its start.
        eligible_count = self.archive if self.fill_archive else state.undominated
        drawn_members = rng.integers(eligible_count, size=(3, size))
        teachers, leaders, search_starts = state.archive_tours[drawn_members]

        velocity, guidance = self._update_velocity(rng, engine, state, teachers, leaders)
        positions = engine.on_host(fly, rng, size, state.tours, guidance, self.depot_arcs)
        searched_tours = engine.on_host(search, rng, size, search_starts, self.search_tries)

        # One call to the device scores the new tours, and picks the past bests and the archive.
        new_tours = np.concatenate([positions, searched_tours])
        update = update_memory_by_crowding if engine.has_chosen_objectives else update_memory
        new_objectives, selection = engine.evaluate_then(
            new_tours, update, state.best_objectives, state.archive_objectives
        )
        keeps_past_best, archived_candidates, archive_fronts = selection
        objectives = new_objectives[:size]  # the objectives of `positions`
        candidate_tours = np.concatenate([state.archive_tours, new_tours])
        candidate_objectives = np.concatenate([state.archive_objectives, new_objectives])
        return HMPSOState(
            tours=positions,
            successors=velocity.successors,
            possibility=velocity.possibility,
            opening=velocity.opening,
            best_tours=np.where(keeps_past_best[:, None], state.best_tours, positions),
            best_objectives=np.where(keeps_past_best[:, None], state.best_objectives, objectives),
            archive_tours=candidate_tours[archived_candidates],
            archive_objectives=candidate_objectives[archived_candidates],
            undominated=np.array(np.count_nonzero(archive_fronts == 0)),
            objectives=objectives,
        )

    def default_budget(self, customers: int) -> Budget:
        """Return the evaluations of the first swarm and of `generations` steps."""
        return Budget(max_evaluations=self.population * (2 * self.generations + 1))

    def welcome(self, engine: Engine, state: HMPSOState, migrants: np.ndarray) -> HMPSOState:
        """Replace the worst members of the archive by the migrants, tours from other islands."""
        tours = replace_worst(state.archive_tours, migrants)
        # Unlike `evaluate`, `rescore` spends no budget. These plans were counted when made.
        tours, objectives, undominated = self._select_archive(engine, tours, engine.rescore(tours))
        return state._replace(
            archive_tours=tours, archive_objectives=objectives, undominated=undominated
        )

    def _update_velocity(
        self,
        rng: Generator,
        engine: Engine,
        state: HMPSOState,
        teachers: np.ndarray,
        leaders: np.ndarray,
    ) -> tuple[Any, Guidance]:
        """Return the new `Velocity` in NumPy arrays, and the arcs that each particle will try."""
        # Stack the four sets of tours, so that they are all trimmed to the same width.
        guide_tours = np.stack([state.tours, state.best_tours, teachers, leaders], axis=1)
        guides = Guides(*trim_tours(guide_tours, engine.customers).swapaxes(0, 1))
        # The schedule has one step, since `engine.progress` runs from 0 to 1.
        inertia = evaluate_schedule(
            engine,
            "linear_schedule",
            at=engine.progress,
            init_value=self.first_inertia,
            end_value=self.last_inertia,
            transition_steps=1,
        )
        rates = np.array([inertia, self.c1, self.c2, self.learning], np.float32)
        draws = rng.random((self.population, DRAWS_PER_CUSTOMER, engine.customers), np.float32)
        velocity = Velocity(state.successors, state.possibility, state.opening)
        swarm = velocity, guides, draws  # all by particle, so they can be split between devices
        new_velocity, *guidance_fields = engine.placement.by_rows(steer, swarm, rates)
        return new_velocity, Guidance(*guidance_fields)

    def _select_archive(
        self, engine: Engine, tours: np.ndarray, objectives: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the tours and objectives of the best fronts, and the size of the first front."""
        duplicates_last = np.True_
        select = by_front_then_crowding if engine.has_chosen_objectives else by_front
        best, front = engine.on_device(select, objectives, duplicates_last, count=self.archive)
        return tours[best], objectives[best], np.array(np.count_nonzero(front == 0))


def opening_cost(numeric: NumericInstance) -> np.ndarray:
    """Return the paper's equation 11 for each stop. The stop with the lowest value opens a route.

    The value is low for a far and urgent customer. `bearing` is the angle from the depot.
    """
    time_from_depot = numeric.duration[0]
    return -0.7 * time_from_depot + 0.1 * numeric.due + 0.2 * numeric.bearing * time_from_depot
