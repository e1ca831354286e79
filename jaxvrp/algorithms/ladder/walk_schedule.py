"""The schedule of the walk: which walkers there are, how much each works, and when the walk ends.

A walker is one long annealing run, and has one row of the state's `tours`. The rows are, in order:

- BOTTOM, which keeps to the smallest fleet.
- TOP, which may use any fleet.
- The lower walkers. Where stops may be left unassigned, the front shows fleets that are too small
  for all of them, and each of those has a walker.
- The scouts, which are extra starts. They may use any fleet too, but they adopt another plan only
  if it serves more, so that the rungs get parents that differ.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.fleet_reduction import steps_stalled
from jaxvrp.algorithms.ladder.state import LadderState
from jaxvrp.algorithms.ladder.thread_share import BASE_THREADS
from jaxvrp.algorithms.ladder.tuning import DISTRICTS, WALK
from jaxvrp.search.engine import Engine

BOTTOM, TOP, FIRST_LOWER = range(3)


class WalkerTask(NamedTuple):
    """What one walker is to do in a generation."""

    walker: int
    fleet_size: int  # the most vehicles that it may use
    cooling: float  # how far it has cooled, from 0 at the start to 1 at the end


def assign_walkers(engine: Engine, state: LadderState, is_reducing: bool) -> list[WalkerTask]:
    """Return a task for each walker that works in this generation."""
    has_front = bool(engine.archive.entries)
    if has_front and engine.budget.only == "fewest":
        return [_assign_bottom_walker(engine, state)]

    cooling = min(engine.progress / end_of_walk(engine, state), 1)
    tasks = [
        WalkerTask(walker, engine.fleet_limit, cooling) for walker in (TOP, *scouts(engine, state))
    ]
    if not has_front:
        return tasks

    lower_cooling = 1 if lower_walkers_only_polish(engine) else cooling
    for walker, fleet_size in lower_fleet_sizes(engine, state).items():
        if state.objectives[walker, 0] <= fleet_size:
            tasks.append(WalkerTask(walker, fleet_size, lower_cooling))
    if _needs_bottom_walker(engine, state, is_reducing):
        tasks.insert(0, _assign_bottom_walker(engine, state))
    return tasks


def _needs_bottom_walker(engine: Engine, state: LadderState, is_reducing: bool) -> bool:
    if np.array_equal(state.tours[BOTTOM], state.tours[TOP]):
        return False
    if engine.budget.only == "cheapest" and state.objectives[TOP, 0] <= engine.fleet_limit:
        return False
    if is_reducing:
        # While the fleet keeps shrinking, the walker's work would soon be thrown away.
        return steps_stalled(engine, state.reduction) >= WALK.stalled_steps * engine.customers
    return True


def _assign_bottom_walker(engine: Engine, state: LadderState) -> WalkerTask:
    """Return the bottom walker's task. Its cooling starts again with each smaller fleet."""
    elapsed = engine.progress - state.began
    available = max(end_of_walk(engine, state) - state.began, 1e-9)
    return WalkerTask(BOTTOM, engine.archive.tightest.vehicles, min(elapsed / available, 1))


def relative_effort(engine: Engine, state: LadderState, walker: int) -> float:
    """Return a walker's number of steps, as a multiple of the top walker's."""
    effort = engine.backend.effort
    if walker == BOTTOM:
        # Scouts must not starve the smallest fleet, which is the hardest.
        return effort.smallest_fleet_weight * (1 + len(scouts(engine, state)) / 2)
    if FIRST_LOWER <= walker < _first_scout(engine):
        return effort.lower_fleet_weight
    return 1.0


def add_walkers(engine: Engine, state: LadderState, max_scouts: int, threads: int) -> LadderState:
    """Return the state with any lower walkers and scouts that it lacks, as copies of the top one.

    Scouts set out only while the top walker is still hot, and if the budget affords them.
    """
    may_add_scouts = (
        engine.progress < WALK.last_scout_start
        and state.objectives[TOP, 0] <= engine.fleet_limit
        and engine.budget.only != "fewest"
    )
    wanted = _first_scout(engine)
    if may_add_scouts:
        wanted += min(_affordable_scouts(engine, threads), max_scouts, engine.customers)
    missing = min(wanted, len(state.penalties)) - len(state.tours)
    if missing <= 0:
        return state
    rows = list(range(len(state.tours))) + [TOP] * missing
    return state._replace(tours=state.tours[rows], objectives=state.objectives[rows])


def _affordable_scouts(engine: Engine, threads: int) -> int:
    """Return the number of scouts that the budget affords.

    More threads do not buy more scouts. They run replicas, which deepen each walk.
    """
    size_factor = max(engine.customers / WALK.scout_size, 1) ** 2
    steps_per_scout = WALK.scout_steps * engine.customers * size_factor
    return max(int(expected_base_steps(engine, threads) / steps_per_scout) - 1, 0)


def end_of_walk(engine: Engine, state: LadderState) -> float:
    """Return the share of the budget after which the rungs take over."""
    if is_large_without_windows(engine):
        usual_share = DISTRICTS.budget_share
    else:
        usual_share = float(np.interp(engine.customers, *WALK.budget_share))
    needed_share = WALK.needed_steps * engine.customers / expected_steps(engine)
    share = max(needed_share, usual_share) + WALK.scout_share * len(scouts(engine, state))
    _, tuned_shares = WALK.budget_share
    return float(min(share, max(tuned_shares)))


def expected_steps(engine: Engine) -> float:
    """Estimate the steps that the host makes in the whole run, from the rate so far."""
    steps_so_far = engine.evaluations - engine.evaluations_aside
    return max(steps_so_far, 1) / max(engine.progress, 1e-12)


def expected_base_steps(engine: Engine, threads: int) -> float:
    """Estimate the steps of the whole run, if it had only BASE_THREADS of these threads."""
    return expected_steps(engine) * BASE_THREADS / threads


def is_large_without_windows(engine: Engine) -> bool:
    """Return whether this is a large classic instance in which no time window can bind."""
    is_large = engine.customers >= DISTRICTS.large_instance
    return is_large and engine.is_classic and not engine.numeric.timed


def scouts(engine: Engine, state: LadderState) -> range:
    """Return the rows of the state's scouts."""
    return range(_first_scout(engine), len(state.tours))


def lower_fleet_sizes(engine: Engine, state: LadderState) -> dict[int, int]:
    """Return the fleet size of each lower walker, for those sizes that the front has reached."""
    archive = engine.archive
    fleet_sizes = reversed(range(archive.entries[0].vehicles, archive.tightest.vehicles))
    walkers = range(FIRST_LOWER, min(_first_scout(engine), len(state.tours)))
    return dict(zip(walkers, fleet_sizes, strict=False))


def lower_walkers_only_polish(engine: Engine) -> bool:
    """Return whether a lower walker gets too few steps for an annealing run of its own."""
    return engine.backend.effort.lower_fleet_weight < WALK.min_effort


def _first_scout(engine: Engine) -> int:
    return FIRST_LOWER + engine.backend.effort.lower_fleet_count
