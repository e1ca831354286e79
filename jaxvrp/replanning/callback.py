"""What the callback of `replan` sees while the search runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.replanning.rest_of_day import Observer, RestOfDaySearch
from jaxvrp.search.progress import Progress


@dataclass(frozen=True)
class ReplanProgress:
    """The state of a re-plan after one generation. The totals cover all its searches so far."""

    evaluations: int
    seconds: float
    _build_front: Callable[[], list[Solution]] = field(repr=False)

    @cached_property
    def front(self) -> list[Solution]:
        """The best plan so far for the whole day, or an empty list if there is none yet."""
        return self._build_front()


ReplanCallback = Callable[[ReplanProgress], bool | None]


def observer_for(
    callback: ReplanCallback, search: RestOfDaySearch, plan_of: Callable[[list[Logbook]], Solution]
) -> Observer:
    """Return an observer of the search that calls the user's callback."""

    def observe(
        progress: Progress, best_logbooks: Callable[[], list[Logbook] | None]
    ) -> bool | None:
        def build_front() -> list[Solution]:
            logbooks = best_logbooks()
            return [] if logbooks is None else [plan_of(logbooks)]

        evaluations = progress.evaluations + sum(result.evaluations for result in search.results)
        seconds = progress.seconds + sum(result.seconds for result in search.results)
        return callback(ReplanProgress(evaluations, seconds, build_front))

    return observe
