"""What a rung's chain starts from: a parent, perhaps crossed, and the part of it to anneal."""

from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Plan, customers_of
from jaxvrp.algorithms.ladder.crossover import exchange_routes
from jaxvrp.algorithms.ladder.parts import groups, worth_cutting
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.archive import Archive
from jaxvrp.search.engine import Engine, Key

HOT, WARM, COLD = 3.0, 1.0, 0.05  # where a mutant starts, where a child does, and where both end
BOTTOM_HEAT = 2.5  # a whole plan of the smallest fleet starts up to this many times hotter
FROM_BELOW, FROM_ABOVE = 0.3, 0.2  # shares of parents from the next rungs, while one is not full
LAGGING_BELOW, LAGGING_ABOVE = 0.3, 0.5  # and from the front's next plans, while it lags
POLISHED, COOL = 0.05, 0.15  # the share of children that are the rung's best, and their heat
SHORT_ROUTES = 0.3  # the share of a plan's routes, by fewest customers, of which one is dropped
OTHER_RUNG = 0.2  # the share of mates from any rung
FOCUS, FOCUS_ROUTES = 80, 4  # customers, and the fewest routes, that a focused chain works on


@dataclass(frozen=True)
class Breeding:
    rung_size: int
    crossover: float
    focused: bool  # a child is annealed only around what changed

    def reach(self, customers: int, fleet: int) -> int:
        """How many customers a chain works on."""
        count = max(FOCUS, FOCUS_ROUTES * customers // fleet)
        return count if self.focused and worth_cutting(count, customers) else customers

    def with_child(self, engine: Engine, state: State, job: Job) -> Job:
        """The job's own thread calls this, while the others anneal."""
        entries, key = engine.archive.entries, np.random.default_rng(job.seed)
        rung = min(job.fleet, entries[-1].vehicles + 1) if entries else job.fleet
        routes, heat = self._child(key, engine, state, rung)
        if entries and rung == engine.archive.tightest.vehicles and not self.focused:
            heat *= BOTTOM_HEAT ** key.random()
        count, everyone = len(job.customers), np.arange(1, engine.customers + 1)
        job = job._replace(routes=routes, customers=everyone, temperatures=(heat, COLD))
        return focused(key, engine, job, count) if routes and count < engine.customers else job

    def _child(self, key: Key, engine: Engine, state: State, fleet: int) -> tuple[Plan, float]:
        """Routes to anneal, and how hot."""
        fleets = state.objectives[:, 0]
        if not (fleets <= fleet).any():
            return [], HOT
        if key.random() < POLISHED:  # warmer chains stray from it, and miss its small gains
            shortest = np.where(fleets <= fleet, state.objectives[:, 1], np.inf).argmin()
            return as_routes(state.tours[shortest]), COOL
        if self.focused and lags(engine.archive, fleet):
            if (draw := key.random()) < LAGGING_ABOVE:
                return _less_a_route(key, engine.archive.shortest_within(fleet + 1).tour), WARM
            if draw < LAGGING_ABOVE + LAGGING_BELOW:
                return as_routes(engine.archive.shortest_within(fleet - 1).tour), HOT
        members, above = np.flatnonzero(fleets == fleet), np.flatnonzero(fleets == fleet + 1)
        below, room = fleets[fleets < fleet], len(members) < self.rung_size
        if self.focused and len(above) and room and key.random() < FROM_ABOVE:
            return _less_a_route(key, state.tours[key.choice(above)]), WARM
        if len(below) and room and (not len(members) or key.random() < FROM_BELOW):
            members = np.flatnonzero(fleets == below.max())
        parent = key.choice(members)
        routes = as_routes(state.tours[parent])
        if len(members) < max(self.rung_size // 2, 2) or key.random() >= self.crossover:
            return routes, HOT
        mates = np.arange(len(fleets)) if key.random() < OTHER_RUNG else members
        mate = as_routes(state.tours[key.choice(mates[mates != parent])])
        return exchange_routes(key, routes, mate, engine.layout.nearest, fleet), WARM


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
    del routes[int(len(routes) * SHORT_ROUTES * key.random() ** 2)]
    return routes


def focused(key: Key, engine: Engine, job: Job, count: int) -> Job:
    """The job on about `count` customers: those whom its routes lack, and the routes near them."""
    usual, entries = job.customers, engine.archive.entries
    if entries and entries[0].vehicles <= job.fleet:  # who is left out of the best is not lacking
        usual = customers_of(as_routes(engine.archive.shortest_within(job.fleet).tour))
    lacking = np.setdiff1d(usual, customers_of(job.routes), assume_unique=True).tolist()
    wanted = max(count - len(lacking) // 2, count // 2)
    near = next(groups(key, engine.layout, job.routes, wanted, around=lacking or None))
    inside = np.zeros(engine.customers + 1, bool)
    inside[customers_of([job.routes[index] for index in near])] = True
    return job.narrowed(inside)
