"""Fleet reduction: drop a route, and work until everyone fits again.

Rounds of annealing come first, since they keep the plan short. Where routes are short, an ejection
search then takes over.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.chains import Chains, Job, Pricing, customers_of, new_seed, step_work
from jaxvrp.algorithms.ladder.parts import groups
from jaxvrp.algorithms.ladder.tuning import REDUCTION
from jaxvrp.host.ejection.search import fit_in, new_search
from jaxvrp.problem.scales import FIRST_PENALTY
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key


class Reduction(NamedTuple):
    """One that is under way."""

    tour: np.ndarray  # [2n + 2] a plan that is not feasible yet
    region: np.ndarray  # [n + 1] bool: the customers whose routes may change
    surcharges: np.ndarray  # [n + 1] see `Job`; or how often each found no place
    penalties: np.ndarray  # [2]
    fleet: np.ndarray  # [] that it aims for; 0 if none is under way
    steps: np.ndarray  # [] spent on that fleet
    outside: np.ndarray  # [] customers, on average over an ejection search's last calls


class Reduced(NamedTuple):
    reduction: Reduction  # as it is to go on
    plans: list[Plan]  # each with fewer vehicles than the one before
    steps: int


def no_reduction(customers: int) -> Reduction:
    return Reduction(
        tour=as_tours([[]], customers)[0],
        region=np.zeros(customers + 1, bool),
        surcharges=np.zeros(customers + 1),
        penalties=np.full(2, FIRST_PENALTY),
        fleet=np.array(0),
        steps=np.array(0),
        outside=np.array(np.inf),
    )


def steps_stalled(engine: Engine, reduction: Reduction) -> int:
    return int(reduction.steps) if reduction.fleet == engine.archive.goal else 0


def worth_trying(engine: Engine, reduction: Reduction) -> bool:
    """Not at the lower bound, nor once one fleet size has had more than its share of steps."""
    if not _is_possible(engine, engine.archive.goal or 0):
        return False
    if not engine.archive.reported():
        return True
    if engine.budget.only == "cheapest" and not engine.archive.aim.missed:
        return False
    so_far = engine.evaluations - engine.evaluations_aside
    usual = float(np.interp(engine.customers, *REDUCTION.patience))
    patience = max(usual, REDUCTION.patience_share * so_far)
    if engine.budget.only == "fewest":
        patience = np.inf
    elif reduction.outside <= REDUCTION.promising:
        patience *= REDUCTION.more_patience
    return engine.progress < REDUCTION.last_start and steps_stalled(engine, reduction) < patience


def steps_beside(engine: Engine, jobs: list[Job], threads: int) -> int:
    """As many as take one thread as long as the jobs take these others, if the budget allows."""
    work = sum(job.work for job in jobs) // threads
    if engine.archive.entries:
        few = 2 + REDUCTION.few_missed * engine.customers
        promise = (few / max(engine.archive.aim.missed, few)) ** 2
        effort = 1 if engine.budget.only else engine.backend.effort.smallest_fleet
        work = int(work * effort * promise)
    wanted = work // step_work(min(engine.customers, REDUCTION.region)) + 1
    spare = engine.steps_left - sum(job.steps for job in jobs)
    return min(wanted, REDUCTION.most_steps, spare)


def reduce_fleet(
    key: Key, engine: Engine, chains: Chains, reduction: Reduction, steps: int
) -> Reduced:
    """Go on for up to this many steps."""
    if not steps:
        return Reduced(reduction, [], 0)
    archive = engine.archive
    smallest = as_routes(archive.tightest.tour) if archive.entries else []
    goal = archive.goal or 0
    found: list[Plan] = []
    made = 0
    while made < steps and _is_possible(engine, goal) and len(found) < REDUCTION.most_fleets:
        if engine.out_of_time:
            break
        if reduction.fleet != goal:
            reduction = _begun(key, engine, smallest, goal)
        before = reduction
        call = min(steps - made, REDUCTION.call_steps)
        method = _annealed if _pricing(engine, reduction) else _with_ejections
        reduction, is_feasible = method(key, engine, chains, reduction, call)
        made += int(reduction.steps - before.steps)
        if is_feasible:
            smallest = as_routes(reduction.tour)
            found.append(smallest)
            goal = len(smallest) - 1
            reduction = no_reduction(engine.customers)
        elif _pricing(engine, reduction) != _pricing(engine, before):  # each round begins anew
            afresh = _begun(key, engine, smallest, goal, again=True)
            reduction = afresh._replace(steps=reduction.steps)
    return Reduced(reduction, found, made)


def _is_possible(engine: Engine, fleet: int) -> bool:
    return fleet >= max(engine.fleet_bound, 1)


def _begun(key: Key, engine: Engine, routes: Plan, goal: int, again: bool = False) -> Reduction:
    """Without the route of fewest customers; but short rounds must not all begin alike.

    With the whole of a real fleet, the goal may be only to fit everyone in.
    """
    reduction = no_reduction(engine.customers)
    if len(routes) <= goal:
        reduction.region[:] = True
        tour = as_tours([routes], engine.customers)[0]
        return reduction._replace(tour=tour, fleet=np.array(goal))
    rest = sorted(routes, key=len)
    at_random = again and engine.customers <= REDUCTION.small
    dropped = rest.pop(key.integers(len(rest)) if at_random else 0)
    near = next(groups(key, engine.backend.layout, rest, REDUCTION.region, around=dropped))
    reduction.region[customers_of([dropped, *(rest[index] for index in near)])] = True
    return reduction._replace(tour=as_tours([rest], engine.customers)[0], fleet=np.array(len(rest)))


def _pricing(engine: Engine, reduction: Reduction) -> Pricing | None:
    """That of the round under way; None once the ejection search has taken over."""
    if engine.customers <= REDUCTION.small:
        rounds = REDUCTION.short_rounds
    elif _may_eject(engine, int(reduction.fleet)) and reduction.steps >= REDUCTION.ejections_from:
        return None
    else:
        rounds = REDUCTION.long_rounds
    ends = np.cumsum([steps for steps, _ in rounds])
    return rounds[np.searchsorted(ends, reduction.steps % ends[-1], "right")][1]


def _may_eject(engine: Engine, fleet: int) -> bool:
    has_short_routes = engine.customers <= REDUCTION.short_route * fleet
    return engine.is_classic and has_short_routes and engine.customers <= REDUCTION.most_ejecting


def _with_ejections(
    key: Key, engine: Engine, chains: Chains, reduction: Reduction, steps: int
) -> tuple[Reduction, bool]:
    search = new_search(1 + reduction.surcharges, new_seed(key))
    tour = reduction.tour.copy()
    load_weight = chains.natural[1] / chains.natural[0]
    made, outside = fit_in(engine.fast_path.host_problem, search, tour, steps, load_weight)
    usual = outside if reduction.outside == np.inf else reduction.outside
    changed = reduction._replace(
        tour=tour,
        surcharges=search.weights - 1,
        steps=reduction.steps + made,
        outside=np.array(usual + REDUCTION.smoothing * (outside - usual)),
    )
    return changed, not outside


def _annealed(
    key: Key, engine: Engine, chains: Chains, reduction: Reduction, steps: int
) -> tuple[Reduction, bool]:
    pricing = _pricing(engine, reduction)
    assert pricing
    job = Job(
        routes=as_routes(reduction.tour),
        customers=chains.everyone,
        fleet=int(reduction.fleet),
        steps=steps,
        temperatures=(REDUCTION.temperature, REDUCTION.temperature),
        penalties=reduction.penalties,
        pricing=pricing,
        seed=new_seed(key),
        surcharges=reduction.surcharges,
    ).narrowed(reduction.region)
    outcome = chains.run(job)
    surcharges = reduction.surcharges.copy()
    surcharges[job.customers] = outcome.surcharges
    annealed = reduction._replace(
        tour=as_tours([outcome.best or outcome.last], engine.customers)[0],
        surcharges=surcharges,
        penalties=outcome.penalties,
        steps=reduction.steps + outcome.steps,
    )
    return annealed, bool(outcome.best)
