"""Reaching down for the next rung: drop a route, and anneal until everyone fits again."""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    Chains,
    Job,
    Plan,
    Pricing,
    customers_of,
    new_seed,
)
from jaxvrp.algorithms.ladder.parts import groups
from jaxvrp.problem.scales import FIRST_PENALTY
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.engine import Engine, Key

TEMPERATURE = 1.0
# Where the day is what binds, plans must stay short, which racing prices would spoil. Where the
# windows and the load bind, prices must race until the awkward customers have forced their way in.
CALM = Pricing(least=100.0, growth=1.0, crowd=2, fade=0.999)
ROUGH = Pricing(least=100.0, growth=1.0, fade=0.999)
MILD = Pricing(least=15.0, crowd=3)
# Steps and prices; they repeat. A small instance's round succeeds early or hardly at all.
SHORT_ROUNDS = (40_000, ROUGH), (40_000, MILD), (40_000, CALM), (40_000, MILD)
LONG_ROUNDS = (50_000, ROUGH), (150_000, CALM), (400_000, ROUGH), (400_000, CALM)
SMALL = 150  # customers
REGION = 1200  # customers, around the dropped route, that an attempt works on
CALL = 4000  # steps between two looks at the clock
MOST_FOUND = 8  # fleet sizes in one generation
SIZES, PATIENCE = (0, 100, 200, 400), (0, 6e5, 6e5, 1e6)  # customers, and steps for one fleet size
SHARE = 0.05  # of all steps so far, if that is more
LAST_START = 0.6  # of the budget: a smaller fleet found later could not be made short


class Attempt(NamedTuple):
    tour: np.ndarray  # [2n + 2] a plan that is not feasible yet
    region: np.ndarray  # [n + 1] bool: the customers whose routes may change
    surcharges: np.ndarray  # [n + 1] see `Job`
    penalties: np.ndarray  # [2]
    fleet: np.ndarray  # [] that it aims for; 0 if none is under way
    steps: np.ndarray  # [] spent on that fleet


def no_attempt(customers: int) -> Attempt:
    tour, rows, none = as_tours([[]], customers)[0], customers + 1, np.array(0)
    return Attempt(
        tour, np.zeros(rows, bool), np.zeros(rows), np.full(2, FIRST_PENALTY), none, none
    )


def without_a_route(key: Key, engine: Engine, routes: Plan, again: bool = False) -> Attempt:
    """Leave out the route with fewest customers; but short rounds must not all begin alike."""
    rest = sorted(routes, key=len)
    dropped = rest.pop(key.integers(len(rest)) if again and engine.customers <= SMALL else 0)
    near = next(groups(key, engine.layout, rest, REGION, around=dropped))
    attempt = no_attempt(engine.customers)
    attempt.region[customers_of([dropped, *(rest[index] for index in near)])] = True
    return attempt._replace(tour=as_tours([rest], engine.customers)[0], fleet=np.array(len(rest)))


def begun(key: Key, engine: Engine, routes: Plan, goal: int, again: bool = False) -> Attempt:
    """With the whole of a real fleet, the goal may be only to fit everyone in."""
    if len(routes) > goal:
        return without_a_route(key, engine, routes, again)
    attempt, tour = no_attempt(engine.customers), as_tours([routes], engine.customers)[0]
    return attempt._replace(tour=tour, region=~attempt.region, fleet=np.array(goal))


def steps_stalled(engine: Engine, attempt: Attempt) -> int:
    return int(attempt.steps) if attempt.fleet == engine.archive.goal else 0


def worth_trying(engine: Engine, attempt: Attempt) -> bool:
    """Not at the lower bound, nor once one fleet size has had more than its share of steps."""
    if (engine.archive.goal or 0) < max(engine.fleet_bound, 1):
        return False
    if not engine.archive.reported(engine.fleet_limit):
        return True
    so_far = engine.evaluations - engine.evaluations_aside
    patience = max(float(np.interp(engine.customers, SIZES, PATIENCE)), SHARE * so_far)
    return engine.progress < LAST_START and steps_stalled(engine, attempt) < patience


def press_on(
    key: Key, engine: Engine, chains: Chains, attempt: Attempt, steps: int
) -> tuple[Attempt, list[Plan], int]:
    """Continue for up to this many steps. Also returns the plans found, and the steps made."""
    if not steps:
        return attempt, [], 0
    archive, made = engine.archive, 0
    smallest, goal = as_routes(archive.tightest.tour) if archive.entries else [], archive.goal or 0
    found: list[Plan] = []
    while made < steps and goal >= max(engine.fleet_bound, 1) and len(found) < MOST_FOUND:
        if engine.out_of_time:
            break
        if attempt.fleet != goal:
            attempt = begun(key, engine, smallest, goal)
        before = attempt
        attempt, feasible = _squeeze(key, engine, chains, attempt, min(steps - made, CALL))
        made += int(attempt.steps - before.steps)
        if feasible:
            found.append(smallest := as_routes(attempt.tour))
            attempt, goal = no_attempt(engine.customers), len(smallest) - 1
        elif _pricing(engine, attempt) != _pricing(engine, before):  # each round begins anew
            afresh = begun(key, engine, smallest, goal, again=True)
            attempt = afresh._replace(steps=attempt.steps)
    return attempt, found, made


def _pricing(engine: Engine, attempt: Attempt) -> Pricing:
    """That of the round under way."""
    rounds = SHORT_ROUNDS if engine.customers <= SMALL else LONG_ROUNDS
    ends = np.cumsum([steps for steps, _ in rounds])
    return rounds[np.searchsorted(ends, attempt.steps % ends[-1], "right")][1]


def _squeeze(
    key: Key, engine: Engine, chains: Chains, attempt: Attempt, steps: int
) -> tuple[Attempt, bool]:
    job = Job(
        routes=as_routes(attempt.tour),
        customers=chains.everyone,
        fleet=int(attempt.fleet),
        steps=steps,
        temperatures=(TEMPERATURE, TEMPERATURE),
        penalties=attempt.penalties,
        pricing=_pricing(engine, attempt),
        seed=new_seed(key),
        surcharges=attempt.surcharges,
    ).narrowed(attempt.region)
    outcome, surcharges = chains.run(job), attempt.surcharges.copy()
    surcharges[job.customers] = outcome.surcharges
    return attempt._replace(
        tour=as_tours([outcome.best or outcome.last], engine.customers)[0],
        surcharges=surcharges,
        penalties=outcome.penalties,
        steps=attempt.steps + outcome.steps,
    ), bool(outcome.best)
