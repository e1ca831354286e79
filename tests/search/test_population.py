import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.population import arc_diversity
from tests import plain

INSTANCE = plain.random_instance(1)


def small(name):
    return f"{name}:{ALGORITHMS[name].size_parameter}=24"


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_objectives_are_those_of_the_plans(name):
    sizes = []

    def look(now):
        verdicts = [jaxvrp.check(INSTANCE, plan) for plan in now.plans]
        recounted = [(verdict.vehicles, verdict.distance) for verdict in verdicts]
        np.testing.assert_allclose(now.objectives, recounted, rtol=1e-5)
        sizes.append(len(verdicts))
        now.objectives[:] = 0
        return now.generation == 2

    watched = jaxvrp.solve(INSTANCE, small(name), max_evaluations=9000, callback=look)
    blind = jaxvrp.solve(
        INSTANCE, small(name), max_evaluations=9000, callback=lambda now: now.generation == 2
    )
    assert watched.points == blind.points
    assert len(sizes) == 3 and (min(sizes) > 0 if name == "ladder" else sizes == [24] * 3)


@pytest.mark.parametrize("options", [{"partial": True}, {"trade": "day"}])
def test_a_real_fleet_shows_its_costs(options):
    seen = []
    jaxvrp.solve(INSTANCE, max_evaluations=2000, callback=seen.append, **options)
    plans = seen[-1].plans
    first = [plan.longest_day if "trade" in options else plan.vehicles for plan in plans]
    assert plans and seen[-1].objectives.T.tolist() == [
        pytest.approx(first),
        pytest.approx([plan.cost for plan in plans]),
    ]


def test_a_kept_progress_holds_on_to_its_objectives_but_not_its_plans():
    seen = []
    jaxvrp.solve(INSTANCE, small("biea"), max_evaluations=240, callback=seen.append)
    assert seen[0].objectives[:, 1].mean() > seen[-1].objectives[:, 1].mean()
    assert len(seen[-1].plans) == 24
    with pytest.raises(jaxvrp.InputError, match="inside the callback"):
        _ = seen[0].plans


def test_diversity_matches_sets_of_arcs():
    random = np.random.default_rng(0)
    plans = [plain.any_routes(random, 6, 5) for _ in range(9)]
    sets = [{arc for r in routes for arc in itertools.pairwise([0, *r, 0])} for routes in plans]
    pairs = list(itertools.combinations(sets, 2))
    expected = sum(len(a ^ b) for a, b in pairs) / sum(len(a | b) for a, b in pairs)
    assert arc_diversity(as_tours(plans, 6)) == pytest.approx(expected)
    assert arc_diversity(as_tours(plans[:1] * 3, 6)) == 0


def test_the_plots_of_a_run():
    trace = jaxvrp.Trace(every=2)
    fronts = {}

    def look(now):
        fronts.setdefault(now.front[-1].distance, now.generation)
        trace(now)

    result = jaxvrp.solve(INSTANCE, small("biea"), max_evaluations=24 * 9, callback=look)
    first, *_, last = trace.samples

    def drawn(plot, *arguments, **options):
        return plot(*arguments, **options, ax=Figure().subplots()).lines[0].get_xydata().tolist()

    assert drawn(jaxvrp.plot.population, trace, [0, 8]) == first.objectives.tolist()
    assert drawn(jaxvrp.plot.population, trace) == first.objectives.tolist()
    assert drawn(jaxvrp.plot.diversity, trace)[-1] == [8, last.diversity]
    assert drawn(jaxvrp.plot.means, trace, "vehicles")[0] == [0, first.objectives[:, 0].mean()]
    steps = drawn(jaxvrp.plot.convergence, result, over="generations")
    assert len(fronts) > 1 and all([at, distance] in steps for distance, at in fronts.items())
    by_evaluations = drawn(jaxvrp.plot.convergence, result, over="evaluations")
    assert by_evaluations == [[24 * (at + 1), distance] for at, distance in steps]
    with pytest.raises(jaxvrp.InputError, match="generation 3 was not recorded"):
        jaxvrp.plot.population(trace, [3])
    with pytest.raises(jaxvrp.InputError, match="needs a Trace"):
        jaxvrp.plot.diversity(result)
