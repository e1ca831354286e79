"""A study's further tables: spreads and gaps by instance, and the indicators of pooled fronts."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from jaxvrp.indicators import front_gap, hypervolumes_by_instance, set_coverage, spacing
from jaxvrp.study.overview import Table, by_class
from jaxvrp.study.runs import FEWEST, SHORTEST, Front, Runs, family

Pooled = dict[str, dict[str, Front]]  # by instance, then by algorithm


def details(study: Runs) -> dict[str, Table]:
    pooled = {instance: study.pooled(instance) for instance in study.instances}
    tables = {
        "Fewest vehicles by instance: mean ± standard deviation": _spreads(study, FEWEST),
        "Shortest by instance: mean ± standard deviation": _spreads(study, SHORTEST),
        "Front gap by instance, in percent: mean ± standard deviation": _gaps(study),
        "Fronts pooled over the seeds: vehicles / distance": _pooled_fronts(pooled),
        "Hypervolume of the pooled fronts, normalised by class": _volumes(study, pooled),
        "Set coverage: the share of the other's pooled front that is covered": _coverage(
            study, pooled
        ),
        "Spacing of the pooled fronts": _spacings(study, pooled),
    }
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def _spreads(study: Runs, end: int) -> Table:
    def cell(_: str, fronts: list[Front]) -> str:
        if not all(fronts):
            return "incomplete"
        return " / ".join(map(_spread, zip(*(front[end] for front in fronts), strict=True)))

    return _by_instance(study, study.instances, cell)


def _gaps(study: Runs) -> Table:
    def cell(instance: str, fronts: list[Front]) -> str:
        return _spread([front_gap(front, study.known[instance]) for front in fronts])

    return _by_instance(study, list(study.known), cell)


def _by_instance(
    study: Runs, instances: list[str], cell: Callable[[str, list[Front]], str]
) -> Table:
    algorithms = study.algorithms
    rows = [["Instance", *algorithms]]
    for instance in instances:
        fronts = study.fronts(instance)
        rows.append(
            [instance, *(cell(instance, fronts[a]) if a in fronts else "" for a in algorithms)]
        )
    return rows


def _pooled_fronts(pooled: Pooled) -> Table:
    rows = [
        [instance, algorithm, "; ".join(f"{fleet} / {cost:.2f}" for fleet, cost in front)]
        for instance, fronts in pooled.items()
        for algorithm, front in fronts.items()
    ]
    return [["Instance", "Algorithm", "Front"], *rows]


def _volumes(study: Runs, pooled: Pooled) -> Table:
    """The M-MOEA/D paper's Table 10: each objective over its largest value in the whole class."""
    cases = [(instance, algorithm) for instance in pooled for algorithm in pooled[instance]]
    found = hypervolumes_by_instance([(family(study, i), pooled[i][a]) for i, a in cases])
    volumes, algorithms = dict(zip(cases, found, strict=True)), study.algorithms
    rows = [["Instance", *algorithms]]
    for group, members in by_class(study).items():
        for name, own in [*((each, [each]) for each in members), (f"{group}, mean", members)]:
            rows.append([name, *(_mean([volumes.get((i, a)) for i in own]) for a in algorithms)])
    return rows


def _coverage(study: Runs, pooled: Pooled) -> Table:
    groups = by_class(study)
    rows = [["Algorithm", "Covers", *groups]]
    for one, other in permutations(study.algorithms, 2):
        shares = {
            instance: set_coverage(fronts[one], fronts[other])
            for instance, fronts in pooled.items()
            if one in fronts and other in fronts
        }
        rows.append([one, other, *(_mean(list(map(shares.get, g))) for g in groups.values())])
    return rows


def _spacings(study: Runs, pooled: Pooled) -> Table:
    groups = by_class(study)
    rows = [["Algorithm", *groups]]
    for name in study.algorithms:
        found = {i: spacing(fronts[name]) for i, fronts in pooled.items() if fronts.get(name)}
        rows.append([name, *(_mean(list(map(found.get, g))) for g in groups.values())])
    return rows


def _spread(values: Sequence[float]) -> str:
    """The deviation is the sample's, so one run has none."""
    deviation = f" ± {np.std(values, ddof=1):.2f}" if len(values) > 1 else ""
    return f"{np.mean(values):.2f}{deviation}"


def _mean(values: list[float | None]) -> str:
    return "incomplete" if None in values else f"{np.mean(np.array(values)):.3f}"
