"""`ladder` for the front of the longest day against cost.

A plan's *day* is the duration of its longest route. A *chain* is one short annealing run, and its
*target* is a limit on that duration. The front is ordered from the shortest day to the lowest cost.

The search begins with the *walk*, in which each of a few *walkers* anneals one plan slowly. The
first walker's limit undercuts the shortest day so far, the last walker has no limit, and the others
are spread between them. After the walk, chains *polish* the plans of the front. The *pool* holds
recent routes, which are recombined into new plans.
"""

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.pool import build_pool, join_tours
from jaxvrp.algorithms.ladder.recombination import RecombinationResult
from jaxvrp.algorithms.ladder.state import LongestDayState, empty_pool
from jaxvrp.algorithms.ladder.trade_off_search import (
    FinishedGeneration,
    TradeOffSearch,
    blend_penalties,
)
from jaxvrp.algorithms.ladder.tuning import LONGEST_DAY
from jaxvrp.problem.scales import MAX_PENALTY_WEIGHT
from jaxvrp.problem.tours import as_tours
from jaxvrp.problem.trade_offs import MAX_PLANS_SHOWN, ArchivedPlan
from jaxvrp.search.fleet.backend import RichBackend


class LongestDaySearch(TradeOffSearch[LongestDayState]):
    """The search for the cheapest plan under each limit on route duration."""

    tuning = LONGEST_DAY

    @property
    def walker_count(self) -> int:
        return MAX_PLANS_SHOWN

    def _has_exact_front(self) -> bool:
        return self._backend.is_tiny

    def _first_state(
        self, tours: np.ndarray, penalties: np.ndarray, is_exact: bool
    ) -> LongestDayState:
        undercut = np.array(LONGEST_DAY.max_undercut)
        return LongestDayState(
            tours, penalties, pool=empty_pool(), undercut=undercut, exact=np.array(is_exact)
        )

    def _walk_targets(self, state: LongestDayState) -> list[float]:
        """Return each walker's limit, from the tightest to none at all."""
        front = self._archive.front
        if not front:
            return [np.inf] * self.walker_count
        shortest_day = front[0].longest_day
        cheapest_plans_day = front[-1].longest_day
        fractions = np.linspace(0, 1, self.walker_count) ** LONGEST_DAY.crowding_exponent
        limits = shortest_day + (cheapest_plans_day - shortest_day) * fractions
        undercut_day = shortest_day * (1 - float(state.undercut))
        return [undercut_day, *limits[1:-1], np.inf]

    def _walk_effort(self, walker: int, cooling: float) -> int:
        """Return a factor on a walker's steps. The first has the hardest limit, and gets more."""
        is_cooling = cooling < 1
        return LONGEST_DAY.undercut_steps_factor if walker == 0 and is_cooling else 1

    def _polish_targets(self, rng: Generator) -> list[float]:
        """Return a limit for each chain: a reported plan's day, plus some of the gap to the next.

        The cheapest plan has no next plan, so its limit is infinite. If there are fewer plans than
        chains, the limits repeat.
        """
        points = map(self._archive.point, self._archive.reported_entries())
        days = np.array([day for day, _ in points])
        gaps_to_next = np.diff(days, append=np.inf)
        slack_draws = rng.uniform(LONGEST_DAY.min_slack_draw, 1, len(days))
        slack = gaps_to_next * slack_draws**LONGEST_DAY.slack_exponent
        # A lone plan is also the cheapest, and keeps its infinite limit.
        if len(days) > 1 and rng.random() >= LONGEST_DAY.shortest_day_slack_share:
            slack[0] = 0
        return np.resize(days + slack, self.walker_count).tolist()

    def _best_plan_for(self, target: float) -> ArchivedPlan:
        """Return the cheapest plan within a limit, or else the one with the shortest day."""
        front = self._archive.front
        return next((plan for plan in reversed(front) if plan.longest_day <= target), front[0])

    def _backend_for(self, rng: Generator, target: float) -> RichBackend:
        return self._backend.with_max_day(target)

    def _similar_walker(self, chain: int, target: float) -> int:
        """Return the walker with the chain's index, since both are ordered by their limits."""
        return chain

    def _recombine_routes(
        self, rng: Generator, pool: np.ndarray, is_walking: bool
    ) -> RecombinationResult:
        """Prune the pool, and after the walk look for a cheaper plan under one random limit."""
        if not (self._recombines and self._archive.front):
            return RecombinationResult(empty_pool(), plans=[])
        front_tours = [plan.tour for plan in self._archive.front]
        pruned_pool = build_pool(self._backend, join_tours(*front_tours, pool)).stops
        if is_walking:
            return RecombinationResult(pruned_pool, plans=[])
        limit = rng.choice(self._polish_targets(rng))
        start = self._best_plan_for(limit)
        routes = join_tours(start.tour, pruned_pool)
        plans = self._improve_from_routes(rng, self._backend.with_max_day(limit), start, routes)
        return RecombinationResult(pruned_pool, plans)

    def _next_state(
        self, state: LongestDayState, generation: FinishedGeneration
    ) -> LongestDayState:
        results = generation.results
        penalties = blend_penalties(state.penalties, results)
        # `best` is a chain's best feasible plan, if any. Chain 0 belongs to the first walker.
        has_undercut = bool(results[0].best)
        if generation.is_walking and not has_undercut:
            # The first walker's chains are too short to raise its penalties enough by themselves.
            penalties[0] = np.minimum(2 * penalties[0], MAX_PENALTY_WEIGHT)
        samples = [result.samples for result in results]
        return state._replace(
            tours=self._next_tours(state, generation),
            penalties=penalties,
            pool=join_tours(generation.new_tours, *samples, generation.old_pool),
            undercut=np.array(_next_undercut(float(state.undercut), has_undercut)),
        )

    def _next_tours(self, state: LongestDayState, generation: FinishedGeneration) -> np.ndarray:
        """Return the plan from which each walker continues.

        A walker that found nothing feasible continues from the front's best plan for its limit.
        """
        tours = state.tours.copy()
        for walker, result in enumerate(generation.results):
            if self._archive.front and not result.best:
                tours[walker] = self._best_plan_for(generation.targets[walker]).tour
            elif result.last:
                tours[walker] = as_tours([result.last], self._engine.customers)[0]
        return tours


def _next_undercut(undercut: float, has_succeeded: bool) -> float:
    """Return the share by which to undercut the shortest day next.

    It grows after a success and shrinks after a failure. Once it is tiny, it starts again from its
    largest value. A much shorter day may be easier to find, because only a deep cut makes another
    vehicle cheaper than the penalty for being a little late.
    """
    if has_succeeded:
        return min(2 * undercut, LONGEST_DAY.max_undercut)
    smaller = undercut * LONGEST_DAY.undercut_decay
    return smaller if smaller >= LONGEST_DAY.min_undercut else LONGEST_DAY.max_undercut
