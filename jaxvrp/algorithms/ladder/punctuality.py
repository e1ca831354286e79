"""`ladder` for the front of late stops against cost.

Chains make routes under more or less caution, the device scores them on simulated days, and HiGHS
picks the best mix for a price of lateness. A few walkers first anneal one plan each, slowly.
"""

import math
from functools import partial

import numpy as np

from jaxvrp.algorithms.ladder.breeding import Breeding, focused
from jaxvrp.algorithms.ladder.chains import Job, Outcome, new_key, new_seed, within_budget
from jaxvrp.algorithms.ladder.fleet_chains import FleetChains, fleet_backend
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.algorithms.ladder.state import PunctualState
from jaxvrp.algorithms.ladder.tuning import BREEDING, PUNCTUAL, RECOMBINATION, WALK
from jaxvrp.algorithms.ladder.walkers import expected_steps
from jaxvrp.host.fleet.network import with_longer_drives, with_margins
from jaxvrp.problem.objectives import Record
from jaxvrp.problem.scales import FIRST_PENALTY
from jaxvrp.problem.tours import as_routes, as_tours, served_by
from jaxvrp.search.backend import Plan, strung
from jaxvrp.search.engine import Engine, Key
from jaxvrp.search.fleet.backend import FleetBackend
from jaxvrp.search.fleet.punctuality import RouteScores


class PunctualSearch:
    def __init__(self, parameters: Parameters, engine: Engine) -> None:
        self._engine = engine
        self._archive = engine.archive
        self._backend = fleet_backend(engine)
        assert self._backend.punctuality
        self._scores: RouteScores = self._backend.punctuality
        self._ruin = parameters.ruin(engine.customers)
        self._recombines = parameters.recombines(engine.customers)
        self._in_parts = parameters.anneals_in_parts(engine.customers)

    def init(self, key: Key, starts: np.ndarray) -> PunctualState:
        tours = FleetChains(self._engine, self._ruin).first_tours(key)
        self._archive.admit(tours)
        self._engine.spend(len(tours))
        walkers = len(PUNCTUAL.walkers)
        return PunctualState(
            tours=np.repeat(np.concatenate([starts, tours])[:1], walkers, axis=0),
            penalties=np.full((walkers, 2), FIRST_PENALTY),
            pool=tours[:0].ravel(),
            exact=np.array(False),
        )

    def step(self, key: Key, state: PunctualState) -> PunctualState:
        engine = self._engine
        cooled = engine.progress / np.interp(engine.customers, *PUNCTUAL.walk_share)
        is_walking = cooled < 1 or not self._archive.front
        if is_walking:
            cautions = [caution * bool(self._archive.front) for caution in PUNCTUAL.walkers]
            jobs = [self._walk(key, state, at, min(cooled, 1)) for at in range(len(cautions))]
        else:
            cautions = key.uniform(0, PUNCTUAL.most_caution, PUNCTUAL.chains).tolist()
            cautions[: PUNCTUAL.for_the_cheapest] = [0.0] * PUNCTUAL.for_the_cheapest
            jobs = [self._polish(key, state, caution) for caution in cautions]

        backends = [self._cautious(key, caution) for caution in cautions]
        jobs = within_budget(jobs, engine.steps_left)
        chains = [partial(self._anneal, *each) for each in zip(jobs, backends, strict=True)]
        mixing = partial(self._recombined, new_key(key), state.pool, not is_walking)
        mixed, *outcomes = engine.threads.run([mixing, *chains])
        engine.spend(sum(outcome.steps for outcome in outcomes))

        plans = [*(end.best for end in outcomes if end.best), *mixed]
        self._backend.late_stops([route for plan in plans for route in plan])  # all in one batch
        found = as_tours(plans, engine.customers)
        self._archive.admit(found)
        samples = [end.samples for end in outcomes if not is_walking]
        state = state._replace(pool=_distinct(joined(found, *samples, state.pool)))
        return self._after_a_walk(state, outcomes) if is_walking else state

    def _walk(self, key: Key, state: PunctualState, walker: int, cooled: float) -> Job:
        engine = self._engine
        heat = WALK.hot * (2 * BREEDING.cold / WALK.hot) ** cooled
        pace = expected_steps(engine) / PUNCTUAL.generations / len(state.tours) / engine.customers
        return Job(
            routes=as_routes(state.tours[walker]),
            customers=np.arange(1, engine.customers + 1),
            fleet=engine.fleet_limit,
            steps=int(np.clip(pace, PUNCTUAL.fewest_steps, PUNCTUAL.most_steps) * engine.customers),
            temperatures=(heat, heat),
            penalties=state.penalties[walker],
            pricing=WALK.pricings[key.integers(len(WALK.pricings))],
            seed=new_seed(key),
        )

    def _after_a_walk(self, state: PunctualState, outcomes: list[Outcome]) -> PunctualState:
        ends = [
            end.last or as_routes(tour) for end, tour in zip(outcomes, state.tours, strict=True)
        ]
        penalties = np.sqrt(state.penalties * [end.penalties for end in outcomes])
        return state._replace(tours=as_tours(ends, self._engine.customers), penalties=penalties)

    def _polish(self, key: Key, state: PunctualState, caution: float) -> Job:
        engine, start = self._engine, self._best_at(self._price(caution))
        count = Breeding(0, 0, self._in_parts).reach(engine.customers, start.vehicles)
        walker = int(np.abs(np.subtract(PUNCTUAL.walkers, caution)).argmin())
        job = self._walk(key, state, walker, 1)._replace(
            routes=as_routes(start.tour),
            temperatures=(BREEDING.warm * key.uniform(0.3, 2), BREEDING.cold),
            steps=PUNCTUAL.most_steps * count,
        )
        return focused(key, engine, job, count) if count < engine.customers else job

    def _cautious(self, key: Key, caution: float) -> FleetBackend:
        """Drives are longer, and windows close sooner by how much arrivals vary in a like plan."""
        if not caution:
            return self._backend
        plan = self._best_at(self._price(caution))
        routes = as_routes(plan.tour)
        own = np.concatenate([score.spreads for score in self._scores.of(routes, plan.kinds)])
        spreads = np.full(self._engine.customers + 1, own.mean())
        spreads[[stop for route in routes for stop in served_by(route)]] += PUNCTUAL.own_spread * (
            own - own.mean()
        )
        spreads[0] = 0
        padded = PUNCTUAL.padded * key.uniform(0, 2)
        network = with_longer_drives(
            self._backend.network, 1 + padded * caution * self._scores.drift
        )
        return self._backend.on(with_margins(network, (1 - padded) * caution * spreads))

    def _anneal(self, job: Job, backend: FleetBackend) -> Outcome:
        if self._engine.out_of_time or not job.steps:
            return job.skipped()
        samples = PUNCTUAL.samples if self._recombines else 0
        return FleetChains(self._engine, self._ruin, samples, backend).run(job)

    def _price(self, caution: float) -> float:
        """Of one late stop."""
        of_a_stop = self._archive.front[-1].cost / self._engine.customers
        return float(np.interp(caution, *PUNCTUAL.prices)) * of_a_stop

    def _best_at(self, price: float) -> Record:
        return min(self._archive.front, key=lambda plan: plan.cost + price * plan.late_stops)

    def _recombined(self, key: Key, stops: np.ndarray, is_wanted: bool) -> list[Plan]:
        """Any better plan that can be made of the pool, at one price of lateness."""
        engine = self._engine
        if not (self._recombines and is_wanted):
            return []
        price = self._price(max(key.uniform(-0.5, PUNCTUAL.most_caution), 0))
        best = self._best_at(price)
        priced = self._backend.with_late_price(price)
        pool = pool_of(priced, joined(*(plan.tour for plan in self._archive.front), stops))
        reach = max(2 * BREEDING.focus, BREEDING.focus_routes * engine.customers // best.vehicles)
        seconds = RECOMBINATION.seconds if engine.budget.by_clock else math.inf
        plan = recombine(
            key, priced, pool, as_routes(best.tour), engine.fleet_limit, reach, seconds
        )
        return [plan] if plan else []


def _distinct(stops: np.ndarray) -> np.ndarray:
    """Each route once, as far as there is room. The newest come first."""
    routes = dict.fromkeys(map(tuple, as_routes(stops)))
    strung_stops, sizes = strung(list(map(list, routes)))
    return strung_stops[: sizes[np.cumsum(sizes) <= PUNCTUAL.pool].sum()]
