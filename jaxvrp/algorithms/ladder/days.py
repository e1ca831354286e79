"""`ladder` for the front of the longest day against cost. Its rungs are limits on the day.

The first rung tries to beat the shortest day so far, the last has no limit, and the others are
spread between. Each first anneals one plan slowly. Then the front's plans are polished and mixed.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder import Ladder, within_budget
from jaxvrp.algorithms.ladder.breeding import COLD, FOCUS, WARM, Breeding, focused
from jaxvrp.algorithms.ladder.chains import Job, Outcome, Plan, new_seed
from jaxvrp.algorithms.ladder.fleet_chains import FleetChains
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.algorithms.ladder.rungs import RECOMBINE_SECONDS
from jaxvrp.algorithms.ladder.walkers import HOT, PRICINGS, expected_steps
from jaxvrp.problem.scales import FIRST_PENALTY, STIFFEST
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.engine import Key
from jaxvrp.search.fleet.days import SHOWN, DayEngine

CROWDING = 1.5  # costs rise steeply towards the shortest day, so the rungs crowd there
UNDERCUTS = 0.003, 0.2  # the least and the most of `State.undercut`
SHRINKING = 0.6
SHORTEST_EFFORT = 3  # times the steps of another rung, for the first
WALK_SHARES = (100, 400), (0.55, 0.8)  # with this many customers, that share of the budget
GENERATIONS = 60  # that a budget is cut into, so that the cooling is gradual
FEWEST_STEPS, MOST_STEPS = 2, 40  # of a chain, for each of its customers


class State(NamedTuple):
    tours: np.ndarray  # [rungs, 2n + 2]
    penalties: np.ndarray  # [rungs, 2]
    pool: np.ndarray  # [stops] recent routes, to be recombined
    undercut: np.ndarray  # [] the share by which the first rung tries to beat the shortest day
    exact: np.ndarray  # [] whether the front is known to be exact


@dataclass(frozen=True, kw_only=True)
class DayLadder(Ladder):
    state_type: ClassVar[type] = State

    def has_settled(self, customers: int, gained: int, idle: int) -> bool:
        """The rungs cool with the budget, and gain most as it ends."""
        return False

    def init(self, key: Key, engine: Any, starts: np.ndarray) -> Any:
        if tiny := engine.tiny:
            tours = as_tours(engine.exact_front(), engine.customers)
        else:
            tours = FleetChains(engine, self._ruin(engine)).first_tours(key)
        engine.archive.admit(tours)
        engine.spend(len(tours))
        first = np.repeat(np.concatenate([starts, tours])[:1], SHOWN, axis=0)
        penalties, pool = np.full((SHOWN, 2), FIRST_PENALTY), tours[:0].ravel()
        return State(first, penalties, pool, np.array(UNDERCUTS[1]), np.array(tiny))

    def step(self, key: Key, engine: Any, state: Any) -> Any:
        cooled = engine.progress / np.interp(engine.customers, *WALK_SHARES)
        walking = cooled < 1 or not engine.archive.entries
        limits = _spread_limits(engine, state) if walking else _limits_of_the_front(key, engine)
        jobs = [
            self._walk(key, engine, state, rung, min(cooled, 1))
            if walking
            else self._polish(key, engine, state, rung, limit)
            for rung, limit in enumerate(limits)
        ]
        mixing = partial(self._recombined, np.random.default_rng(new_seed(key)), engine, state.pool)
        chains = [
            partial(self._anneal, engine.within(limit), job)
            for limit, job in zip(limits, within_budget(engine, jobs), strict=True)
        ]
        (pool, mixed), *outcomes = engine.threads.run([partial(mixing, not walking), *chains])

        engine.spend(sum(outcome.steps for outcome in outcomes))
        found = as_tours([*(end.best for end in outcomes if end.best), *mixed], engine.customers)
        engine.archive.admit(found)
        tours = state.tours.copy()
        undercut = _next_undercut(float(state.undercut), bool(outcomes[0].best))
        for rung, (limit, end) in enumerate(zip(limits, outcomes, strict=True)):
            if engine.archive.entries and not end.best:
                tours[rung] = engine.archive.within(limit).tour
            elif end.last:
                tours[rung] = as_tours([end.last], engine.customers)[0]
        penalties = np.sqrt(state.penalties * [end.penalties for end in outcomes])
        if walking and not outcomes[0].best:  # its chains are too short to steer them that far
            penalties[0] = np.minimum(2 * penalties[0], STIFFEST)
        pool = joined(found, *(end.samples for end in outcomes), pool)
        return State(tours, penalties, pool, np.array(undercut), state.exact)

    def _walk(self, key: Key, engine: DayEngine, state: State, rung: int, cooled: float) -> Job:
        heat = HOT * (2 * COLD / HOT) ** cooled
        pace = expected_steps(engine) / GENERATIONS / SHOWN / engine.customers
        pace *= SHORTEST_EFFORT if rung == 0 and cooled < 1 else 1
        return Job(
            routes=as_routes(state.tours[rung]),
            customers=np.arange(1, engine.customers + 1),
            fleet=engine.fleet_limit,
            steps=int(np.clip(pace, FEWEST_STEPS, MOST_STEPS) * engine.customers),
            temperatures=(heat, heat),
            penalties=state.penalties[rung],
            pricing=PRICINGS[key.integers(len(PRICINGS))],
            seed=new_seed(key),
        )

    def _polish(self, key: Key, engine: DayEngine, state: State, rung: int, limit: float) -> Job:
        start, large = engine.archive.within(limit), engine.customers > self.whole_up_to
        job = self._walk(key, engine, state, rung, 1)._replace(
            routes=as_routes(start.tour), temperatures=(WARM * key.uniform(0.3, 2), COLD)
        )
        count = Breeding(0, 0, large).reach(engine.customers, start.vehicles)
        job = job._replace(steps=MOST_STEPS * count)
        return focused(key, engine, job, count) if count < engine.customers else job

    def _anneal(self, engine: DayEngine, job: Job) -> Outcome:
        if engine.out_of_time or not job.steps:
            return job.skipped()
        return FleetChains(engine, self._ruin(engine), 2 * self._recombines(engine)).run(job)

    def _recombined(
        self, key: Key, engine: DayEngine, stops: np.ndarray, wanted: bool
    ) -> tuple[np.ndarray, list[Plan]]:
        """The pool of routes, and any cheaper plan that can be made of it for one of the front."""
        if not (self._recombines(engine) and engine.archive.entries):
            return stops[:0], []
        stops = pool_of(
            engine.tariff, joined(*(e.tour for e in engine.archive.entries), stops)
        ).stops
        if not wanted:
            return stops, []
        limit = key.choice(_limits_of_the_front(key, engine))
        limited, best = engine.within(limit), engine.archive.within(limit)
        reach = max(2 * FOCUS, 4 * engine.customers // best.vehicles)
        seconds = RECOMBINE_SECONDS if engine.budget.by_clock else np.inf
        pool, routes = pool_of(limited.tariff, joined(best.tour, stops)), as_routes(best.tour)
        plan = recombine(key, limited, pool, routes, engine.fleet_limit, reach, seconds)
        return stops, [plan] if plan else []


def _next_undercut(undercut: float, succeeded: bool) -> float:
    """It shrinks while it fails, and then begins anew: a much shorter day may be easier to find.

    Only a deep cut makes another vehicle worth more than being a little late.
    """
    least, most = UNDERCUTS
    if succeeded:
        return min(2 * undercut, most)
    return undercut * SHRINKING if undercut * SHRINKING >= least else most


def _spread_limits(engine: DayEngine, state: State) -> list[float]:
    if not (front := engine.archive.front):
        return [np.inf] * SHOWN
    shortest, longest = front[0].day, front[-1].day
    limits = shortest + (longest - shortest) * np.linspace(0, 1, SHOWN) ** CROWDING
    return [shortest * (1 - float(state.undercut)), *limits[1:-1], np.inf]


def _limits_of_the_front(key: Key, engine: DayEngine) -> list[float]:
    """The days of the plans that would be shown, each with some room towards the next."""
    days = np.array([engine.archive.point(e)[0] for e in engine.archive.reported(0)])
    room = np.diff(days, append=np.inf) * key.uniform(0.01, 1, len(days)) ** 3
    room[0] *= len(days) == 1 or key.random() < 0.5
    return np.resize(days + room, SHOWN).tolist()
