"""`ladder` for the front of the longest day against cost. Its rungs are limits on the day.

The first rung tries to beat the shortest day so far, the last has no limit, and the others are
spread between. Each first anneals one plan slowly. Then the front's plans are polished and mixed.
"""

from functools import partial

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Outcome, new_key
from jaxvrp.algorithms.ladder.fleet_chains import fleet_backend
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.state import DayState
from jaxvrp.algorithms.ladder.tradeoff_chains import TradeOffChains
from jaxvrp.algorithms.ladder.tuning import DAY
from jaxvrp.problem.objectives import DAYS_SHOWN as RUNGS
from jaxvrp.problem.objectives import Record
from jaxvrp.problem.scales import FIRST_PENALTY, STIFFEST
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key


class DaySearch:
    def __init__(self, parameters: Parameters, engine: Engine) -> None:
        self._engine = engine
        self._archive = engine.archive
        self._chains = TradeOffChains(parameters, engine, DAY, RUNGS)

    def init(self, key: Key, starts: np.ndarray) -> DayState:
        engine = self._engine
        is_exact = engine.backend.is_tiny
        if is_exact:
            tours = as_tours(engine.backend.exact_front(), engine.customers)
        else:
            tours = self._chains.first_tours(key)
        self._archive.admit(tours)
        engine.spend(len(tours))
        return DayState(
            tours=np.repeat(np.concatenate([starts, tours])[:1], RUNGS, axis=0),
            penalties=np.full((RUNGS, 2), FIRST_PENALTY),
            pool=tours[:0].ravel(),
            undercut=np.array(DAY.most_undercut),
            exact=np.array(is_exact),
        )

    def step(self, key: Key, state: DayState) -> DayState:
        engine, chains = self._engine, self._chains
        cooled = chains.cooled
        walking = cooled < 1 or not self._archive.entries
        if walking:
            limits = self._spread_limits(float(state.undercut))
            jobs = [self._walk(key, state, rung, cooled) for rung in range(RUNGS)]
        else:
            limits = self._limits_of_the_front(key)
            starts = zip(map(self._best_within, limits), state.penalties, strict=True)
            jobs = [chains.polish(key, start, penalties) for start, penalties in starts]

        backends = [fleet_backend(engine).within(limit) for limit in limits]
        mixing = partial(self._recombined, new_key(key), state.pool, not walking)
        (pool, mixed), outcomes = chains.run(jobs, backends, mixing)

        found = as_tours([*(end.best for end in outcomes if end.best), *mixed], engine.customers)
        self._archive.admit(found)
        penalties = np.sqrt(state.penalties * [end.penalties for end in outcomes])
        has_undercut = bool(outcomes[0].best)
        if walking and not has_undercut:  # its chains are too short to steer them that far
            penalties[0] = np.minimum(2 * penalties[0], STIFFEST)
        return state._replace(
            tours=self._next_tours(state.tours, limits, outcomes),
            penalties=penalties,
            pool=joined(found, *(end.samples for end in outcomes), pool),
            undercut=np.array(_next_undercut(float(state.undercut), has_undercut)),
        )

    def _walk(self, key: Key, state: DayState, rung: int, cooled: float) -> Job:
        effort = DAY.shortest_effort if rung == 0 and cooled < 1 else 1
        return self._chains.walk(key, state.tours[rung], state.penalties[rung], cooled, effort)

    def _recombined(
        self, key: Key, stops: np.ndarray, wanted: bool
    ) -> tuple[np.ndarray, list[Plan]]:
        """The pool of routes, and any cheaper plan that can be made of it for one of the front."""
        engine = self._engine
        if not (self._chains.recombines and self._archive.entries):
            return stops[:0], []
        front = (entry.tour for entry in self._archive.entries)
        stops = pool_of(engine.backend, joined(*front, stops)).stops
        if not wanted:
            return stops, []
        limit = key.choice(self._limits_of_the_front(key))
        backend = fleet_backend(engine).within(limit)
        best = self._best_within(limit)
        return stops, self._chains.mixed(key, backend, best, best.tour, stops)

    def _next_tours(
        self, tours: np.ndarray, limits: list[float], outcomes: list[Outcome]
    ) -> np.ndarray:
        """A rung that found nothing feasible goes back to the front."""
        tours = tours.copy()
        for rung, (limit, end) in enumerate(zip(limits, outcomes, strict=True)):
            if self._archive.entries and not end.best:
                tours[rung] = self._best_within(limit).tour
            elif end.last:
                tours[rung] = as_tours([end.last], self._engine.customers)[0]
        return tours

    def _best_within(self, day: float) -> Record:
        """The cheapest plan with no longer a day, or else the one with the shortest."""
        front = self._archive.front
        return next((plan for plan in reversed(front) if plan.longest_day <= day), front[0])

    def _spread_limits(self, undercut: float) -> list[float]:
        front = self._archive.front
        if not front:
            return [np.inf] * RUNGS
        shortest, longest = front[0].longest_day, front[-1].longest_day
        limits = shortest + (longest - shortest) * np.linspace(0, 1, RUNGS) ** DAY.crowding
        return [shortest * (1 - undercut), *limits[1:-1], np.inf]

    def _limits_of_the_front(self, key: Key) -> list[float]:
        """The days of the plans that would be shown, each with some room towards the next."""
        days = np.array([self._archive.point(entry)[0] for entry in self._archive.reported()])
        room = np.diff(days, append=np.inf) * key.uniform(0.01, 1, len(days)) ** 3
        if len(days) > 1 and key.random() >= 0.5:
            room[0] = 0
        return np.resize(days + room, RUNGS).tolist()


def _next_undercut(undercut: float, succeeded: bool) -> float:
    """It shrinks while it fails, and then begins anew: a much shorter day may be easier to find.

    Only a deep cut makes another vehicle worth more than being a little late.
    """
    if succeeded:
        return min(2 * undercut, DAY.most_undercut)
    smaller = undercut * DAY.shrinking
    return smaller if smaller >= DAY.least_undercut else DAY.most_undercut
