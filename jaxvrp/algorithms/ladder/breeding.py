"""What a rung's chain starts from: a parent, perhaps crossed, and the part of it to anneal."""

from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, customers_of
from jaxvrp.algorithms.ladder.crossover import exchange_routes
from jaxvrp.algorithms.ladder.parts import groups, worth_cutting
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.algorithms.ladder.tuning import BREEDING
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.archive import Archive
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key


@dataclass(frozen=True)
class Breeding:
    rung_size: int
    crossover: float
    focused: bool  # a child is annealed only around what changed

    def reach(self, customers: int, fleet: int) -> int:
        """How many customers a chain works on."""
        count = max(BREEDING.focus, BREEDING.focus_routes * customers // fleet)
        return count if self.focused and worth_cutting(count, customers) else customers

    def with_child(self, engine: Engine, state: State, job: Job) -> Job:
        """The job's own thread calls this, while the others anneal."""
        entries, key = engine.archive.entries, np.random.default_rng(job.seed)
        rung = min(job.fleet, entries[-1].vehicles + 1) if entries else job.fleet
        routes, heat = self._child(key, engine, state, rung)
        if entries and rung == engine.archive.tightest.vehicles and not self.focused:
            heat *= BREEDING.bottom_heat ** key.random()
        count, everyone = len(job.customers), np.arange(1, engine.customers + 1)
        job = job._replace(routes=routes, customers=everyone, temperatures=(heat, BREEDING.cold))
        return focused(key, engine, job, count) if routes and count < engine.customers else job

    def _child(self, key: Key, engine: Engine, state: State, fleet: int) -> tuple[Plan, float]:
        """Routes to anneal, and how hot."""
        fleets = state.objectives[:, 0]
        if not (fleets <= fleet).any():
            return [], BREEDING.hot
        if (
            key.random() < BREEDING.polished
        ):  # warmer chains stray from it, and miss its small gains
            shortest = np.where(fleets <= fleet, state.objectives[:, 1], np.inf).argmin()
            return as_routes(state.tours[shortest]), BREEDING.cool
        if self.focused and lags(engine.archive, fleet):
            if (draw := key.random()) < BREEDING.lagging_above:
                return _less_a_route(
                    key, engine.archive.shortest_within(fleet + 1).tour
                ), BREEDING.warm
            if draw < BREEDING.lagging_above + BREEDING.lagging_below:
                return as_routes(engine.archive.shortest_within(fleet - 1).tour), BREEDING.hot
        members, above = np.flatnonzero(fleets == fleet), np.flatnonzero(fleets == fleet + 1)
        below, room = fleets[fleets < fleet], len(members) < self.rung_size
        if self.focused and len(above) and room and key.random() < BREEDING.from_above:
            return _less_a_route(key, state.tours[key.choice(above)]), BREEDING.warm
        if len(below) and room and (not len(members) or key.random() < BREEDING.from_below):
            members = np.flatnonzero(fleets == below.max())
        parent = key.choice(members)
        routes = as_routes(state.tours[parent])
        if len(members) < max(self.rung_size // 2, 2) or key.random() >= self.crossover:
            return routes, BREEDING.hot
        mates = np.arange(len(fleets)) if key.random() < BREEDING.other_rung else members
        mate = as_routes(state.tours[key.choice(mates[mates != parent])])
        return exchange_routes(
            key, routes, mate, engine.backend.layout.nearest, fleet
        ), BREEDING.warm


def lags(archive: Archive, fleet: int) -> bool:
    """Whether one more vehicle saves more than this fleet's last did.

    Savings usually diminish, so such a rung has probably not found its best.
    """
    if not archive.entries or fleet <= archive.entries[0].vehicles:
        return False
    fewer, own, more = (archive.shortest_within(fleet + extra).distance for extra in (-1, 0, 1))
    return own - more > fewer - own


def _less_a_route(key: Key, tour: np.ndarray) -> Plan:
    routes = sorted(as_routes(tour), key=len)
    del routes[int(len(routes) * BREEDING.short_routes * key.random() ** 2)]
    return routes


def focused(key: Key, engine: Engine, job: Job, count: int) -> Job:
    """The job on about `count` customers: those whom its routes lack, and the routes near them."""
    usual, entries = job.customers, engine.archive.entries
    if entries and entries[0].vehicles <= job.fleet:  # who is left out of the best is not lacking
        usual = customers_of(as_routes(engine.archive.shortest_within(job.fleet).tour))
    lacking = np.setdiff1d(usual, customers_of(job.routes), assume_unique=True).tolist()
    wanted = max(count - len(lacking) // 2, count // 2)
    near = next(groups(key, engine.backend.layout, job.routes, wanted, around=lacking or None))
    inside = np.zeros(engine.customers + 1, bool)
    inside[customers_of([job.routes[index] for index in near])] = True
    return job.narrowed(inside)
