"""A large instance: one long annealing at each end of the front, on groups of nearby routes.

The BOTTOM walker keeps to the smallest fleet, and the TOP one takes any. Near the end of the
budget the bottom one climbs through the fleet sizes in between.
"""

from dataclasses import dataclass, field

import numpy as np
import optax

from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, Plan, customers_of, new_seed
from jaxvrp.algorithms.ladder.fleet import steps_stalled
from jaxvrp.algorithms.ladder.parts import groups
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.problem.tours import as_routes, as_tours, padded
from jaxvrp.search.engine import Engine, Key

BOTTOM, TOP = range(2)
STEPS = 30  # of one chain, for each of its customers
FEWEST_GENERATIONS = 40  # that an evaluation budget is cut into
HOT, COLD = 3.0, 0.05
LEAST_PRICE = 30.0
SPARE = 2  # vehicles that each group of the top walker may add
SETTLED = 100  # steps a customer without a smaller fleet, before the bottom walker sets out
CLIMB_FROM = 0.93  # of the budget
BATCH = 16  # plans scored together


@dataclass
class Walkers:
    """Made anew for each generation."""

    part_size: int
    walking: list[int] = field(default_factory=list)  # whose each job is

    def jobs(self, key: Key, engine: Engine, chains: Chains, state: State, busy: bool) -> list[Job]:
        jobs = []
        for walker, fleet, cooled in self._goals(engine, state, busy):
            temperature = float(optax.exponential_decay(HOT, 1, COLD / HOT)(np.float32(cooled)))
            routes = as_routes(state.tours[walker])
            budget = (engine.budget.max_evaluations or np.inf) / FEWEST_GENERATIONS
            pace, idle = min(STEPS, budget / engine.customers), max(fleet - len(routes), 0)
            for group in groups(key, engine.numeric, routes, self.part_size):
                part, spare = [routes[index] for index in group], min(idle, SPARE)
                customers, idle = customers_of(part), idle - spare
                job = Job(
                    routes=part,
                    customers=customers,
                    fleet=len(part) + spare,
                    steps=max(int(pace * len(customers)), 1),
                    temperatures=(temperature, temperature),
                    penalties=state.penalties[walker],
                    least_price=LEAST_PRICE,
                    seed=new_seed(key),
                )
                jobs.append(job)
                self.walking.append(walker)
        return jobs

    def rung_to_recombine(self, key: Key, engine: Engine, state: State) -> None:
        """A walker's successive plans are too much alike to be worth mixing."""

    def plans(
        self, state: State, jobs: list[Job], outcomes: list[Outcome]
    ) -> tuple[State, list[Plan]]:
        tours, penalties, bests = state.tours.copy(), state.penalties.copy(), []
        for walker in sorted(set(self.walking)):
            own = [
                (jobs[i], outcomes[i]) for i, whose in enumerate(self.walking) if whose == walker
            ]
            last = [r for job, end in own for r in (end.last if end.best else job.routes)]
            bests.append([r for job, end in own for r in end.best or job.routes])
            tours[walker] = as_tours([last], len(state.stale) - 2)[0]
            penalties[walker] = np.exp(np.mean([np.log(end.penalties) for _, end in own], axis=0))
        return state._replace(tours=tours, penalties=penalties), bests

    def survivors(self, engine: Engine, state: State, children: np.ndarray) -> State:
        """Score all, and let a walker take over any plan that serves its purpose better."""
        scored = np.concatenate([state.tours, children])
        points = engine.look_again(padded(scored, BATCH))[: len(state.tours)]
        tours, began = state.tours.copy(), state.began
        if not (entries := engine.archive.entries):
            return state._replace(objectives=points)
        ends = entries[0], entries[-1]
        confirmed = engine.confirm(tours, np.stack([end.tour for end in ends]))
        for walker in np.flatnonzero((confirmed != tours).any(axis=1)):
            tours[walker], points[walker] = ends[walker].tour, ends[walker][:2]
        if points[BOTTOM, 0] > entries[0].vehicles and engine.progress < CLIMB_FROM:
            tours[BOTTOM], points[BOTTOM], began = (
                entries[0].tour,
                entries[0][:2],
                np.array(engine.progress),
            )
        if (points[TOP] <= points[BOTTOM]).all():
            tours[BOTTOM], points[BOTTOM], began = tours[TOP], points[TOP], np.array(0.0)
        elif points[BOTTOM, 1] < points[TOP, 1] or points[TOP, 0] > engine.fleet_limit:
            tours[TOP], points[TOP] = tours[BOTTOM], points[BOTTOM]
        return state._replace(tours=tours, objectives=points, began=began)

    def _goals(self, engine: Engine, state: State, busy: bool) -> list[tuple[int, int, float]]:
        """Who walks, with at most how many vehicles, and how far it has cooled, from 0 to 1."""
        progress, entries = engine.progress, engine.archive.entries
        top = TOP, engine.fleet_limit, progress
        if not entries or np.array_equal(*state.tours):
            return [top]
        if busy and steps_stalled(engine, state.attempt) < SETTLED * engine.customers:
            return [top]
        smallest, largest = entries[0].vehicles, entries[-1].vehicles
        end = CLIMB_FROM if largest > smallest + 1 else 1.0
        if progress < end or end == 1:
            return [
                top,
                (BOTTOM, smallest, (progress - state.began) / max(end - state.began, 1e-9)),
            ]
        climbed = int((progress - end) / (1 - end) * (largest - smallest - 1))
        return [top, (BOTTOM, smallest + 1 + climbed, 0.75)]
