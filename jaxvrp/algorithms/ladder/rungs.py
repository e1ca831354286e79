"""One population for each fleet size: who breeds, and who survives."""

from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    Chains,
    Job,
    Outcome,
    Plan,
    Pricing,
    customers_of,
    new_seed,
)
from jaxvrp.algorithms.ladder.crossover import exchange_routes
from jaxvrp.algorithms.ladder.parts import groups
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.device.evaluator import WORST
from jaxvrp.device.similarity import rung_places
from jaxvrp.problem.tours import as_routes, padded, trimmed
from jaxvrp.search.engine import Engine, Key

STEPS = 60  # of a chain, for each customer
BOTTOM_STEPS, FOCUSED_BOTTOM_STEPS = 280, 140  # the smallest fleet is the hardest
BOTTOM_HEAT = 2.5  # its chains start up to this many times hotter
FEWEST_CHAINS = 40  # that an evaluation budget is cut into
HOT, WARM, COLD = 3.0, 1.0, 0.05  # where a mutant starts, where a child does, and where both end
# A chain takes one. Few long routes need the upheaval of the first, many tight ones the last.
PRICINGS = Pricing(3.0, rise=0.3, fade=0.97), Pricing(15.0, crowd=3), Pricing(40.0, crowd=2)
FOCUS, FOCUS_ROUTES = 80, 4  # customers, and the fewest routes, that a focused chain works on
FOCUSED_BROOD = 3  # times as many children then, so that a generation is worth its selection
BOTTOM_WEIGHT, ABOVE_WEIGHT = 2.0, 0.5  # of the smallest fleet, and of one more than is useful
END_SHARE = 4  # rungs; on a longer front, the two ends weigh more in proportion
HEADROOM = 2  # further vehicles that such a chain may use, so that the top is found quickly
STALE_CHAINS = 40  # without gain, after which a rung gets half as many
FROM_BELOW, FROM_ABOVE = 0.3, 0.2  # shares of parents from the next rungs, while one is not full
OTHER_RUNG = 0.2  # the share of mates from any rung
FIRST_LIMIT, LAST_LIMIT = 0.6, 0.9  # of similarity, above which a plan crowds a shorter one
# Those hold at 100 customers. With more, the same number of arcs must differ.
POOL_SIZE = 600  # plans
MOST_RECOMBINED = 2000  # customers; beyond them HiGHS takes longer than a generation
BATCH = 128  # plans scored together


@dataclass(frozen=True)
class Rungs:
    size: int  # of each rung
    crossover: float
    diversity: bool
    chains: int  # in each generation
    focused: bool  # a child is annealed only around what changed

    def jobs(self, key: Key, engine: Engine, chains: Chains, state: State, busy: bool) -> list[Job]:
        """Half as many if the other half of the time goes to reaching a smaller fleet."""
        budget = engine.budget.max_evaluations or np.inf
        entries = engine.archive.entries
        smallest, largest_useful = (entries[end].vehicles if entries else np.inf for end in (0, -1))
        jobs, children = [], self.chains * (FOCUSED_BROOD if self.focused else 1)
        for fleet in sorted(self.draw_fleets(key, engine, state, max(children >> busy, 1))):
            count = max(FOCUS, FOCUS_ROUTES * engine.customers // fleet)
            if not self.focused or 1.5 * count > engine.customers:
                count = engine.customers
            at_bottom = FOCUSED_BOTTOM_STEPS if count < engine.customers else BOTTOM_STEPS
            wanted = (at_bottom if fleet == smallest else STEPS) * count
            steps = int(max(min(wanted, budget / FEWEST_CHAINS), 1))
            if fleet > largest_useful:
                fleet = min(fleet + HEADROOM, engine.fleet_limit)
            job = Job(
                routes=[],
                customers=chains.everyone[:count],  # `with_start` decides which
                fleet=fleet,
                steps=steps,
                temperatures=(HOT, COLD),
                penalties=state.penalties[fleet],
                pricing=PRICINGS[key.integers(len(PRICINGS))],
                seed=new_seed(key),
            )
            jobs.append(job)
        return jobs

    def with_start(self, engine: Engine, state: State, job: Job) -> Job:
        """The job with a child to start from. Its thread breeds it, while the others anneal."""
        entries, key = engine.archive.entries, np.random.default_rng(job.seed)
        rung = min(job.fleet, entries[-1].vehicles + 1) if entries else job.fleet
        routes, heat = self._offspring(key, engine, state, rung)
        if entries and rung == entries[0].vehicles and not self.focused:
            heat *= BOTTOM_HEAT ** key.random()
        count, everyone = len(job.customers), np.arange(1, engine.customers + 1)
        job = job._replace(routes=routes, customers=everyone, temperatures=(heat, COLD))
        return _focused(key, engine, job, count) if routes and count < engine.customers else job

    def draw_fleets(self, key: Key, engine: Engine, state: State, count: int) -> list[int]:
        """Rungs get time by what they still gain."""
        if not (entries := engine.archive.entries):
            return [engine.customers] * count
        smallest, largest = entries[0].vehicles, entries[-1].vehicles
        largest = max(min(largest, engine.fleet_limit), smallest)
        fleets = np.arange(smallest, max(min(largest + 1, engine.fleet_limit), smallest) + 1)
        weights = np.where(fleets > largest, ABOVE_WEIGHT, 1)
        weights[0] = BOTTOM_WEIGHT
        weights[[0, largest - smallest]] *= max(len(fleets) / END_SHARE, 1)
        weights /= 1 + state.stale[fleets] / STALE_CHAINS
        return key.choice(fleets, count, p=weights / weights.sum()).tolist()

    def rung_to_recombine(self, key: Key, engine: Engine, state: State) -> int | None:
        return self.draw_fleets(key, engine, state, 1)[0] if len(state.pool) else None

    def plans(
        self, state: State, jobs: list[Job], outcomes: list[Outcome]
    ) -> tuple[State, list[Plan]]:
        penalties, stale = state.penalties.copy(), state.stale.copy()
        fleets, distances = state.objectives.T
        top = int(fleets[distances.argmin()]) + 1 if len(fleets) else 0  # with its headroom
        for job, outcome in zip(jobs, outcomes, strict=True):
            penalties[job.fleet] = np.sqrt(penalties[job.fleet] * outcome.penalties)
            stale[min(job.fleet, top)] += 1
        children = [outcome.best for outcome in outcomes if outcome.best]
        return state._replace(penalties=penalties, stale=stale), children

    def survivors(self, engine: Engine, state: State, children: np.ndarray) -> State:
        """Score the children, and keep the best of each rung that are not too much alike."""
        tours, known = np.concatenate([state.tours, children]), engine.archive.entries
        if not len(tours):
            return state
        tours = padded(tours, BATCH)
        objectives = engine.look_again(tours)
        limit = FIRST_LIMIT + (LAST_LIMIT - FIRST_LIMIT) * engine.progress if self.diversity else 1
        limit = 1 - (1 - limit) * min(100 / engine.customers, 1)
        narrow = trimmed(tours, engine.customers)
        place = engine.on_device(
            rung_places, engine.placement.problem, narrow, objectives, np.float32(limit)
        )
        kept = (place >= 0) & (place < self.size) & (objectives[:, 1] < WORST)
        stale = state.stale.copy()
        if entries := engine.archive.entries:
            kept &= objectives[:, 0] <= entries[-1].vehicles + 1
            stale[[e.vehicles for e in entries if e[:2] not in [old[:2] for old in known]]] = 0
        pool = np.concatenate([children, state.pool])[
            : POOL_SIZE * (engine.customers <= MOST_RECOMBINED)
        ]
        return state._replace(
            tours=tours[kept], objectives=objectives[kept], stale=stale, pool=pool
        )

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        """Migrants compete for the rungs, and their routes join the pool."""
        return self.survivors(engine, state, migrants)

    def _offspring(self, key: Key, engine: Engine, state: State, fleet: int) -> tuple[Plan, float]:
        """Routes to anneal, and how hot. A rung that is not full also draws on the next ones."""
        fleets = state.objectives[:, 0]
        if not (fleets <= fleet).any():
            return [], HOT
        above, full = np.flatnonzero(fleets == fleet + 1), (fleets == fleet).sum() >= self.size
        if self.focused and len(above) and not full and key.random() < FROM_ABOVE:
            return sorted(as_routes(state.tours[key.choice(above)]), key=len)[1:], WARM
        members, below = np.flatnonzero(fleets == fleet), fleets[fleets < fleet]
        if (
            len(below)
            and len(members) < self.size
            and (not len(members) or key.random() < FROM_BELOW)
        ):
            members = np.flatnonzero(fleets == below.max())
        parent = key.choice(members)
        routes = as_routes(state.tours[parent])
        if len(members) < max(self.size // 2, 2) or key.random() >= self.crossover:
            return routes, HOT
        mates = np.arange(len(fleets)) if key.random() < OTHER_RUNG else members
        mate = as_routes(state.tours[key.choice(mates[mates != parent])])
        return exchange_routes(key, routes, mate, engine.numeric.nearest, fleet), WARM


def _focused(key: Key, engine: Engine, job: Job, count: int) -> Job:
    """The job on about `count` customers: those whom its routes lack, and the routes near them."""
    lacking = np.setdiff1d(job.customers, customers_of(job.routes), assume_unique=True).tolist()
    wanted = max(count - len(lacking) // 2, count // 2)
    near = next(groups(key, engine.numeric, job.routes, wanted, around=lacking or None))
    inside = np.zeros(engine.customers + 1, bool)
    inside[customers_of([job.routes[index] for index in near])] = True
    return job.narrowed(inside)
