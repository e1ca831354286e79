"""`ladder` for the front of late stops against cost.

Chains make routes under more or less caution, the device scores them on simulated days, and HiGHS
picks the best mix for a price of lateness. A few walkers first anneal one plan each, slowly.
"""

from functools import partial

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Outcome, new_key
from jaxvrp.algorithms.ladder.fleet_chains import fleet_backend
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.pool import joined
from jaxvrp.algorithms.ladder.state import PunctualState
from jaxvrp.algorithms.ladder.tradeoff_chains import TradeOffChains
from jaxvrp.algorithms.ladder.tuning import PUNCTUAL
from jaxvrp.host.fleet.variants import with_longer_drives, with_margins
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
        self._chains = TradeOffChains(parameters, engine, PUNCTUAL, len(PUNCTUAL.walkers))

    def init(self, key: Key, starts: np.ndarray) -> PunctualState:
        tours = self._chains.first_tours(key)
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
        engine, chains = self._engine, self._chains
        cooled = chains.cooled
        is_walking = cooled < 1 or not self._archive.front
        if is_walking:
            cautions = [caution * bool(self._archive.front) for caution in PUNCTUAL.walkers]
            walkers = zip(state.tours, state.penalties, strict=True)
            jobs = [chains.walk(key, tour, penalties, cooled) for tour, penalties in walkers]
        else:
            cautions = key.uniform(0, PUNCTUAL.most_caution, PUNCTUAL.chains).tolist()
            cautions[: PUNCTUAL.for_the_cheapest] = [0.0] * PUNCTUAL.for_the_cheapest
            jobs = [self._polish(key, state, caution) for caution in cautions]

        backends = [self._cautious(key, caution) for caution in cautions]
        mixing = partial(self._recombined, new_key(key), state.pool, not is_walking)
        mixed, outcomes = chains.run(jobs, backends, mixing)

        plans = [*(end.best for end in outcomes if end.best), *mixed]
        self._backend.late_stops([route for plan in plans for route in plan])  # all in one batch
        found = as_tours(plans, engine.customers)
        self._archive.admit(found)
        samples = [end.samples for end in outcomes if not is_walking]
        state = state._replace(pool=_distinct(joined(found, *samples, state.pool)))
        return self._after_a_walk(state, outcomes) if is_walking else state

    def _after_a_walk(self, state: PunctualState, outcomes: list[Outcome]) -> PunctualState:
        ends = [
            end.last or as_routes(tour) for end, tour in zip(outcomes, state.tours, strict=True)
        ]
        penalties = np.sqrt(state.penalties * [end.penalties for end in outcomes])
        return state._replace(tours=as_tours(ends, self._engine.customers), penalties=penalties)

    def _polish(self, key: Key, state: PunctualState, caution: float) -> Job:
        start = self._best_at(self._price(caution))
        walker = int(np.abs(np.subtract(PUNCTUAL.walkers, caution)).argmin())
        return self._chains.polish(key, start, state.penalties[walker])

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

    def _price(self, caution: float) -> float:
        """Of one late stop."""
        of_a_stop = self._archive.front[-1].cost / self._engine.customers
        return float(np.interp(caution, *PUNCTUAL.prices)) * of_a_stop

    def _best_at(self, price: float) -> Record:
        return min(self._archive.front, key=lambda plan: plan.cost + price * plan.late_stops)

    def _recombined(self, key: Key, stops: np.ndarray, is_wanted: bool) -> list[Plan]:
        """Any better plan that can be made of the pool, at one price of lateness."""
        if not (self._chains.recombines and is_wanted):
            return []
        price = self._price(max(key.uniform(-0.5, PUNCTUAL.most_caution), 0))
        best = self._best_at(price)
        priced = self._backend.with_late_price(price)
        front = (plan.tour for plan in self._archive.front)
        return self._chains.mixed(key, priced, best, *front, stops)


def _distinct(stops: np.ndarray) -> np.ndarray:
    """Each route once, as far as there is room. The newest come first."""
    routes = dict.fromkeys(map(tuple, as_routes(stops)))
    strung_stops, sizes = strung(list(map(list, routes)))
    return strung_stops[: sizes[np.cumsum(sizes) <= PUNCTUAL.pool].sum()]
