"""How a large instance begins: one long annealing at each end of the front, on groups of routes.

The BOTTOM walker keeps to the smallest fleet, and the TOP one takes any. Where stops may be left
out, each still smaller fleet of the front has a lower walker. Any further walkers are scouts. They
take any fleet too, but another's plan only if it serves more, so that the rungs get unlike parents.
"""

from dataclasses import dataclass, field

import numpy as np

from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, customers_of, new_seed
from jaxvrp.algorithms.ladder.fleet_reduction import steps_stalled
from jaxvrp.algorithms.ladder.parts import groups
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.algorithms.ladder.thread_share import FEWEST_THREADS, ThreadShare
from jaxvrp.algorithms.ladder.tuning import DISTRICTS, WALK
from jaxvrp.problem.tours import as_routes, as_tours, padded
from jaxvrp.search.backend import Plan, strung
from jaxvrp.search.engine import Engine, Key

BOTTOM, TOP, FIRST_LOWER = range(3)


def end_of_walk(engine: Engine, state: State) -> float:
    """The share of the budget after which the rungs take over."""
    needed = WALK.least_steps * engine.customers / expected_steps(engine)
    usual = float(np.interp(engine.customers, *WALK.budget_share))
    if is_large_town(engine):
        usual = DISTRICTS.budget_share
    scouts = len(state.tours[_first_scout(engine) :])
    return float(min(max(needed, usual) + WALK.scout_share * scouts, max(WALK.budget_share[1])))


def is_large_town(engine: Engine) -> bool:
    """A large instance of the plain problem, without windows."""
    is_large = engine.customers >= DISTRICTS.large
    return is_large and engine.is_classic and not engine.numeric.timed


def with_scouts(engine: Engine, state: State, most: int, threads: int) -> State:
    """As many as the budget affords set out from the top walker, while that is still hot.

    More threads do not buy more scouts: they go to replicas, which deepen each walk.
    """
    each = WALK.scout_steps * engine.customers * max(engine.customers / WALK.scout_size, 1) ** 2
    scouts = min(int(_steps_of_two(engine, threads) / each) - 1, most, engine.customers)
    may_set_out = (
        engine.progress < WALK.last_scout
        and state.objectives[TOP, 0] <= engine.fleet_limit
        and engine.budget.only != "fewest"
    )
    wanted = _first_scout(engine) + (max(scouts, 0) if may_set_out else 0)
    new = [TOP] * (min(wanted, len(state.penalties)) - len(state.tours))
    if not new:
        return state
    walkers = [*range(len(state.tours)), *new]
    return state._replace(tours=state.tours[walkers], objectives=state.objectives[walkers])


def expected_steps(engine: Engine) -> float:
    """In the whole run: its budget, or under a time limit what the rate so far suggests."""
    return max(engine.evaluations - engine.evaluations_aside, 1) / max(engine.progress, 1e-12)


def _first_scout(engine: Engine) -> int:
    return FIRST_LOWER + engine.backend.effort.lower_fleets


def _lower_fleets(engine: Engine, state: State) -> dict[int, int]:
    """By lower walker, of those whose fleets the front has reached."""
    archive = engine.archive
    fleets = range(archive.tightest.vehicles - 1, archive.entries[0].vehicles - 1, -1)
    walkers = range(FIRST_LOWER, min(_first_scout(engine), len(state.tours)))
    return dict(zip(walkers, fleets, strict=False))


def _steps_of_two(engine: Engine, threads: int) -> float:
    return expected_steps(engine) * FEWEST_THREADS / threads


@dataclass
class Walkers:
    """Made anew for each generation."""

    part_size: int
    is_on_host: bool
    owners: list[tuple[int, int]] = field(default_factory=list)  # each job's walker and group

    def jobs(
        self, key: Key, engine: Engine, chains: Chains, state: State, share: ThreadShare
    ) -> list[Job]:
        pace = _steps_of_two(engine, share.threads) / WALK.fewest_generations / engine.customers
        pace = min(max(pace, WALK.fewest_steps), WALK.most_steps * share.stretch)
        jobs, owners = [], []
        goals = self._goals(engine, state, share.reducing)
        total_effort = sum(_effort(engine, state, walker) for walker, _, _ in goals)
        size = self._usual_group_size(engine, total_effort / share.threads)
        cold = DISTRICTS.cold if is_large_town(engine) else WALK.cold
        by_districts = self._uses_districts(engine)
        if by_districts:
            size = max(engine.customers // share.threads, DISTRICTS.fewest_customers)
        for walker, fleet, cooled in goals:
            temperature = WALK.hot * (cold / WALK.hot) ** float(cooled)
            routes = as_routes(state.tours[walker])
            idle = max(fleet - len(routes), 0)
            own = []
            stride = pace * _effort(engine, state, walker)
            for group in groups(
                key, engine.backend.layout, routes, _group_size(engine, routes, size)
            ):
                part = [routes[index] for index in group]
                customers = customers_of(part)
                spare = min(idle, WALK.spare_vehicles)
                idle -= spare
                job = Job(
                    routes=part,
                    customers=customers,
                    fleet=len(part) + spare,
                    steps=max(int(stride * len(customers)), 1),
                    temperatures=(temperature, temperature),
                    penalties=state.penalties[walker],
                    pricing=WALK.pricings[key.integers(len(WALK.pricings))],
                    seed=new_seed(key),
                    by_districts=by_districts and len(customers) > DISTRICTS.size,
                )
                own.append(job)
            jobs += chains.shared_out(own)
            owners += [(walker, group) for group in range(len(own))]
        dealt = share.dealt(key, jobs)
        self.owners = [owners[index] for index, _ in dealt]
        return [job for _, job in dealt]

    def _usual_group_size(self, engine: Engine, walkers_per_thread: float) -> int:
        """Return the number of customers in a group, before the length of the routes is known."""
        # Cutting a plan also divides its vehicles, so a stop that needs a certain vehicle may find
        # none in its group. Without such stops, a whole plan gains nothing and is slower to scan.
        is_moderate = self.part_size < engine.customers <= WALK.most_whole_parts * self.part_size
        if is_moderate and walkers_per_thread >= 1 and not engine.instance.model.fits.all():
            return engine.customers
        # A bottom walker with little to do would leave a thread idle.
        fewest_groups = 1 if engine.backend.effort.smallest_fleet == 1 else 2
        return min(self.part_size, engine.customers // fewest_groups)

    def _uses_districts(self, engine: Engine) -> bool:
        has_two_groups = engine.customers >= FEWEST_THREADS * DISTRICTS.fewest_customers
        is_feasible = bool(engine.archive.entries)
        return self.is_on_host and is_large_town(engine) and has_two_groups and is_feasible

    def with_start(self, engine: Engine, state: State, job: Job) -> Job:
        return job

    def recombined(self, key: Key, engine: Engine, state: State, pool: Pool) -> list[Plan]:
        """Walkers only fill the pool: they would not go on from a plan that was made of it."""
        return []

    def plans(
        self, engine: Engine, state: State, jobs: list[Job], outcomes: list[Outcome]
    ) -> tuple[State, list[Plan]]:
        """Of a group's replicas, the walker goes on from the one that ended best."""
        tours, penalties, bests = state.tours.copy(), state.penalties.copy(), []
        chosen: dict[tuple[int, int], tuple[Job, Outcome]] = {}
        for owner, job, end in zip(self.owners, jobs, outcomes, strict=True):
            if owner not in chosen or _rank(engine, end) < _rank(engine, chosen[owner][1]):
                chosen[owner] = job, end
        for walker in sorted({walker for walker, _ in chosen}):
            own = [chosen[owner] for owner in sorted(chosen) if owner[0] == walker]
            last = [r for job, end in own for r in (end.last if end.best else job.routes)]
            bests.append([r for job, end in own for r in end.best or job.routes])
            tours[walker] = as_tours([last], len(state.stale) - 2)[0]
            penalties[walker] = np.exp(np.mean([np.log(end.penalties) for _, end in own], axis=0))
        return state._replace(tours=tours, penalties=penalties), bests

    def survivors(self, engine: Engine, state: State, children: np.ndarray) -> State:
        """Score all, and let a walker take over any plan that serves its purpose better."""
        scored = np.concatenate([state.tours, children])
        points = engine.look_again(padded(scored, WALK.scored_together))[: len(state.tours)]
        tours, began = state.tours.copy(), state.began
        if not (entries := engine.archive.entries):
            return state._replace(objectives=points)
        ends = engine.archive.tightest, entries[-1]
        sound = engine.backend.are_feasible(tours[:FIRST_LOWER])
        for walker in BOTTOM, TOP, *range(_first_scout(engine), len(tours)):
            end = ends[min(walker, TOP)]
            is_unsound = walker <= TOP and not sound[walker]
            if is_unsound or _serves_more(engine, end.tour, tours[walker]):
                tours[walker], points[walker] = end.tour, end[:2]
        if points[BOTTOM, 0] > ends[BOTTOM].vehicles:
            tours[BOTTOM], points[BOTTOM] = ends[BOTTOM].tour, ends[BOTTOM][:2]
            began = np.array(engine.progress)
        if (points[TOP] <= points[BOTTOM]).all():
            tours[BOTTOM], points[BOTTOM], began = tours[TOP], points[TOP], np.array(0.0)
        elif points[TOP, 0] > engine.fleet_limit or _should_shrink(engine, points):
            tours[TOP], points[TOP] = tours[BOTTOM], points[BOTTOM]
        for walker, fleet in _lower_fleets(engine, state).items():
            best = engine.archive.shortest_within(fleet)
            serves_fewer = _serves_more(engine, best.tour, tours[walker])
            if serves_fewer or points[walker, 0] != best.vehicles or _only_polishes(engine):
                tours[walker], points[walker] = best.tour, best[:2]
        return state._replace(tours=tours, objectives=points, began=began)

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        """Each walker goes on from the best plan that any island has at its end of the front."""
        tours = state.tours.copy()
        if entries := engine.archive.entries:
            tours[TOP] = entries[-1].tour
            if state.objectives[BOTTOM, 0] == engine.archive.tightest.vehicles:
                tours[BOTTOM] = engine.archive.tightest.tour
        return self.survivors(engine, state._replace(tours=tours), migrants)

    def _goals(self, engine: Engine, state: State, busy: bool) -> list[tuple[int, int, float]]:
        """Who walks, with at most how many vehicles, and how far it has cooled, from 0 to 1."""
        progress, end = engine.progress, end_of_walk(engine, state)
        entries = engine.archive.entries
        cooled = min(progress / end, 1)
        if entries and engine.budget.only == "fewest":
            return [_bottom_goal(engine, state)]
        walkers = TOP, *range(_first_scout(engine), len(state.tours))
        free = [(walker, engine.fleet_limit, cooled) for walker in walkers]
        lower = _lower_fleets(engine, state) if entries else {}
        free += [
            (walker, fleet, 1 if _only_polishes(engine) else cooled)
            for walker, fleet in lower.items()
            if state.objectives[walker, 0] <= fleet
        ]
        if not entries or np.array_equal(state.tours[BOTTOM], state.tours[TOP]):
            return free
        if engine.budget.only == "cheapest" and state.objectives[TOP, 0] <= engine.fleet_limit:
            return free
        if busy and steps_stalled(engine, state.reduction) < WALK.settled_steps * engine.customers:
            return free
        return [_bottom_goal(engine, state), *free]


def _group_size(engine: Engine, routes: Plan, usual_size: int) -> int:
    """Return the number of customers in each of a walker's groups.

    Under fleet rules, a group of only a few routes can hardly exchange customers or vehicles.
    """
    if engine.is_classic or not routes:
        return usual_size
    return max(usual_size, WALK.fewest_routes * sum(map(len, routes)) // len(routes))


def _bottom_goal(engine: Engine, state: State) -> tuple[int, int, float]:
    """It cools anew with each smaller fleet."""
    cooled = (engine.progress - state.began) / max(end_of_walk(engine, state) - state.began, 1e-9)
    return BOTTOM, engine.archive.tightest.vehicles, min(cooled, 1)


def _should_shrink(engine: Engine, points: np.ndarray) -> bool:
    """Whether the top walker should go on from the bottom one's plan.

    Not for prizes: a hot route that does not pay yet may once it has cooled.
    """
    room = engine.backend.room
    return bool(points[BOTTOM, 1] < points[TOP, 1]) and not (room and room.weighs_prizes)


def _serves_more(engine: Engine, one: np.ndarray, other: np.ndarray) -> bool:
    room = engine.backend.room
    return room is not None and room.serves_more(one, other)


def _only_polishes(engine: Engine) -> bool:
    """Whether a lower walker has too few steps for a walk of its own."""
    return engine.backend.effort.lower_fleet < WALK.least_effort


def _effort(engine: Engine, state: State, walker: int) -> float:
    """Of the top walker's. Scouts must not starve the smallest fleet, which is the hardest."""
    if walker == BOTTOM:
        return engine.backend.effort.smallest_fleet * (
            1 + len(state.tours[_first_scout(engine) :]) / 2
        )
    return (
        engine.backend.effort.lower_fleet if FIRST_LOWER <= walker < _first_scout(engine) else 1.0
    )


def _rank(engine: Engine, outcome: Outcome) -> tuple[float, float]:
    """Most customers served first, but for those who have a prize; then least cost."""
    if not outcome.best:
        return np.inf, np.inf
    prizes = engine.backend.prizes[customers_of(outcome.last)]
    cost = engine.backend.costs(*strung(outcome.last)).min(axis=1).sum()
    return -float((prizes == 0).sum()), cost - prizes.sum()
