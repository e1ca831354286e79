"""A plan that someone hands in, as a solution that shows its faults."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from jaxvrp.problem.judge.checker import check, kinds_of, known_stops
from jaxvrp.problem.judge.plan import solution_of
from jaxvrp.problem.judge.roster import with_free_names
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Routes, Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.reasons import MISSING


def as_solution(
    instance: Instance,
    routes: Routes,
    kinds: Sequence[int | str | None] | None = None,
    names: Sequence[str] = (),
) -> Solution:
    """Routes without a known stop are left out, and the faults number those that remain."""
    evaluator = RouteEvaluator(instance)
    used, _ = known_stops(instance, list(routes))
    chosen = kinds_of(evaluator, used, kinds, len(routes))
    driven = list(map(evaluator.drive, chosen, used.values()))
    given_names = [names[number - 1] for number in used] if names else []
    return dataclasses.replace(
        solution_of(evaluator, driven, defaultdict(lambda: MISSING)),
        names=with_free_names(instance, given_names, chosen) if names else [],
        faults=check(instance, list(used.values()), kinds=chosen).violations,
    )
