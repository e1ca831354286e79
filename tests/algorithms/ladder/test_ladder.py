"""`ladder` on the host: whole runs, and then its parts."""

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import Ladder
from jaxvrp.algorithms.ladder import fleet_reduction
from jaxvrp.algorithms.ladder.breeding import Breeding, is_lagging
from jaxvrp.algorithms.ladder.chains import ChainJob, UnassignedPenalty
from jaxvrp.algorithms.ladder.classic_chains import ClassicChains
from jaxvrp.algorithms.ladder.crossover import exchange_routes
from jaxvrp.algorithms.ladder.groups import group_routes
from jaxvrp.algorithms.ladder.rungs import rank_within_rungs
from jaxvrp.algorithms.ladder.tuning import BREEDING
from jaxvrp.algorithms.ladder.walk_schedule import FIRST_LOWER, TOP
from jaxvrp.host.chain.control import Ruin
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.budget import Budget
from jaxvrp.search.classic import exact
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests import plain

IN_PARTS = Ladder(whole_up_to=0, part_size=20)


@pytest.mark.parametrize(("seed", "customers"), [(seed, 6) for seed in range(20)] + [(0, 8)])
def test_a_tiny_instance_gets_its_exact_front(seed, customers):
    instance = plain.random_instance(seed, customers, closed=0.25, capacity=18)
    expected = plain.exact_front(instance)
    try:
        result = jaxvrp.solve(instance)
    except jaxvrp.InfeasibleError:
        assert not expected
    else:
        assert result.stop_reason == "optimal" and result.fleet_is_minimal == bool(expected)
        assert plain.same_front(result.points, expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_itself_matches_the_exact_front(seed, monkeypatch):
    instance = plain.random_instance(seed, 9, closed=0.25, width=300, capacity=30)
    expected = jaxvrp.solve(instance).points
    monkeypatch.setattr(exact, "MOST_CUSTOMERS", 0)
    assert plain.same_front(jaxvrp.solve(instance, max_evaluations=100_000).points, expected)


@pytest.mark.parametrize("algorithm", [Ladder(), IN_PARTS])
def test_units_do_not_matter(algorithm):
    def solved(metres, seconds, grams):
        base = jaxvrp.generate(50, seed=2, route_size=10)
        times = {
            name: getattr(base, name) * seconds for name in ("duration", "ready", "due", "service")
        }
        loads = {"demand": base.demand * grams, "capacity": base.capacity * grams}
        instance = jaxvrp.Instance(distance=base.distance * metres, **times, **loads)
        points = jaxvrp.solve(instance, algorithm, max_evaluations=200_000).points
        return np.array(points) / [1, metres]

    usual = solved(1, 1, 1)
    rescaled = solved(1e6, 60, 1e-3)
    assert usual[0, 0] == rescaled[0, 0]
    assert usual[-1, 1] == pytest.approx(rescaled[-1, 1], rel=0.02)


def test_in_parts_it_repeats_resumes_and_comes_close_to_the_whole(tmp_path):
    instance = jaxvrp.generate(50, seed=2, route_size=10)
    budget = {"max_evaluations": 300_001}  # enough for one scout
    first = jaxvrp.solve(instance, IN_PARTS, **budget, threads=1)
    budget["checkpoint"] = tmp_path / "run"
    jaxvrp.solve(instance, IN_PARTS, **budget, callback=lambda progress: progress.generation == 7)
    assert jaxvrp.solve(instance, IN_PARTS, **budget, threads=3).front == first.front
    assert first.evaluations == 300_001
    whole = jaxvrp.solve(instance, max_evaluations=200_000)
    assert first.points[-1][1] < 1.03 * whole.points[-1][1]


def walkers_after(generations, budget, instance, algorithm=IN_PARTS):
    engine = Engine(instance, Budget(max_evaluations=budget), jax.devices(), 1, Stopwatch())
    rng = np.random.default_rng(0)
    no_starts = as_tours([], instance.customers)
    state = algorithm.init(rng, engine, no_starts)
    for _ in range(generations):
        state = algorithm.step(rng, engine, state)
    assert state.walking
    return state.tours


@pytest.mark.parametrize(
    ("budget", "most", "scouts"), [(200_000, 5, 0), (500_000, 5, 2), (10**7, 5, 5), (10**7, 0, 0)]
)
def test_as_many_scouts_set_out_as_the_budget_affords(budget, most, scouts):
    algorithm = Ladder(whole_up_to=0, scouts=most)
    assert len(walkers_after(2, budget, jaxvrp.generate(50), algorithm)[FIRST_LOWER:]) == scouts


def test_scouts_stay_feasible_and_go_their_own_ways():
    instance = jaxvrp.generate(50, seed=2, route_size=10)
    free = walkers_after(8, 10**7, instance)[TOP:]
    assert len(np.unique(free, axis=0)) == 6
    assert all(plain.feasible(instance, as_routes(tour)) for tour in free)


def test_with_no_budget_it_picks_one_and_says_so(capsys):
    assert jaxvrp.solve(jaxvrp.generate(5)).time_limit == 1
    assert "takes up to 1 s" in capsys.readouterr().err


def test_only_with_no_budget_does_a_small_day_end_once_it_stops_gaining(steady_clock, monkeypatch):
    monkeypatch.setattr(Ladder, "default_budget", lambda *_: Budget(time_limit=600))
    instance = jaxvrp.generate(12)
    free = jaxvrp.solve(instance)
    budgeted = jaxvrp.solve(instance, max_evaluations=400_000)
    assert free.stop_reason == "converged"
    assert 800 * 12**2 <= free.evaluations - free.history[-1].evaluations < 200_000
    assert budgeted.evaluations == 400_000 and plain.same_front(free.points, budgeted.points)


def test_late_gains_earn_more_patience_and_a_walk_is_never_cut_short():
    assert Ladder().has_settled(12, gained=1000, idle=200_000)
    assert not Ladder().has_settled(12, gained=300_000, idle=200_000)
    assert not Ladder().has_settled(200, gained=1000, idle=10**12)


@pytest.mark.parametrize("seed", range(5))
def test_crossover_and_groups_repeat_nobody(seed):
    rng = np.random.default_rng(seed)
    problem = numeric_instance(jaxvrp.generate(50))
    parent, mate = (
        [part.tolist() for part in np.split(rng.permutation(50) + 1, 10)] for _ in range(2)
    )
    child = exchange_routes(rng, parent, mate, problem.nearest, 10)
    served = [stop for route in child for stop in route]
    assert len(child) <= 10 and len(set(served)) == len(served) and child[0] in mate
    parts = list(group_routes(rng, problem, parent, 25))
    assert sorted(parts[0] + parts[1]) == list(range(10)) and len(parts[0]) == 5


def test_a_rung_puts_the_shortest_first_and_drops_copies():
    plans = [[[1, 2, 3]], [[1, 3, 2]], [[3, 1, 2]], [[1, 2, 3]], [[1, 2], [3]], [[3], [1, 2]]]
    objectives = np.float32([[1, 10], [1, 12], [1, 11], [1, 10], [2, 99], [2, 99]])
    assert rank_within_rungs(as_tours(plans, 3), objectives).tolist() == [0, 2, 1, -1, 0, -1]


def test_retired_parameters_are_accepted_and_change_nothing():
    usual, old = (
        jaxvrp.solve(jaxvrp.generate(20), algorithm, max_evaluations=2000).front
        for algorithm in (Ladder(), Ladder(openings=0.5, diversity=True))
    )
    assert usual == old


@pytest.mark.parametrize("algorithm", [Ladder(), IN_PARTS])
def test_it_searches_on_without_any_feasible_plan(algorithm):
    distance = np.ones((13, 13))
    distance[2:, 2:4] = distance[0, 2:4] = np.inf  # two customers can only follow the first
    instance = jaxvrp.Instance(distance=distance, demand=[0] + [1] * 12, capacity=9)
    result = jaxvrp.solve(instance, algorithm, max_evaluations=3000)
    assert (result.front, result.evaluations) == ([], 3000)


RUIN = Ruin(mean_removed_count=10.0, max_string_length=10.0, tail_swap_probability=0.3)


def chains_for(instance, ruin, samples=0):
    return ClassicChains(Engine(instance, Budget(), jax.devices(), 1, Stopwatch()), ruin, samples)


def test_a_restricted_job_leaves_the_other_routes_alone():
    instance = jaxvrp.generate(50, seed=2, route_size=10)
    routes = jaxvrp.solve(instance, max_evaluations=1).front[0].routes
    chains = chains_for(instance, RUIN)
    job = ChainJob(
        routes=routes[1:],
        customers=chains.everyone,
        fleet_size=len(routes),
        steps=2000,
        temperatures=(1, 0.1),
        penalties=np.ones(2),
        unassigned_penalty=UnassignedPenalty(30),
        seed=0,
    )
    restricted = job.restrict_to(np.isin(np.arange(51), routes[1] + routes[2]))
    assert (restricted.customers.tolist(), restricted.fleet_size) == (
        sorted(np.concatenate(routes[:3])),
        3,
    )
    best = chains.run(restricted).best
    assert plain.feasible(instance, best) and best[-len(routes[3:]) :] == routes[3:]


def test_a_chain_samples_feasible_plans_without_changing_its_course():
    instance = jaxvrp.generate(50, seed=2, route_size=10)
    job = ChainJob([], np.arange(1, 51), 12, 4000, (3, 1), np.ones(2), UnassignedPenalty(30), 0)
    silent, sampling = (chains_for(instance, RUIN, k).run(job) for k in (0, 4))
    assert (sampling.last, silent.samples.size) == (silent.last, 0)
    assert len(np.unique(sampling.samples, axis=0)) == 4
    assert all(plain.feasible(instance, as_routes(tour)) for tour in sampling.samples)


def test_a_rung_lags_if_the_next_vehicle_saves_more_than_its_own_did():
    archive = Engine(jaxvrp.generate(20), Budget(), jax.devices(), 1, Stopwatch()).archive
    assert not is_lagging(archive, 4)
    points = (3, 100), (4, 90), (5, 88), (6, 80), (9, 70)
    archive.entries = tuple(ArchiveEntry(*point, None) for point in points)
    assert [size for size in range(2, 12) if is_lagging(archive, size)] == [5, 8]


def test_fleet_reduction_drops_the_smallest_route_first_and_then_any():
    engine = Engine(jaxvrp.generate(10), Budget(), jax.devices(), 1, Stopwatch())
    routes = [[1, 2, 3], [4], [5, 6], [7, 8, 9, 10]]
    rng = np.random.default_rng(0)

    def dropped(is_restart):
        tours = (
            fleet_reduction._start_attempt(rng, engine, routes, 3, is_restart).tour
            for _ in range(40)
        )
        return {min(set(range(11)) - set(tour)) for tour in tours}

    assert (dropped(is_restart=False), dropped(is_restart=True)) == ({4}, {1, 4, 5, 7})


def test_a_fleet_that_the_working_day_binds_is_reached(benchmarks):
    result = jaxvrp.solve("C2_4_4", max_evaluations=1_500_000)
    assert result.front[0].vehicles == 11


def test_chains_that_end_before_the_time_limit_count_though_their_generation_does_not(steady_clock):
    result = jaxvrp.solve(jaxvrp.generate(50), Ladder(population=5000), time_limit=0.5, threads=1)
    assert 20_000 < result.evaluations < 1_000_000  # the whole generation has over 7 million
    assert result.points[-1][1] < result.history[0].points[-1][1]


def test_some_children_are_the_shortest_plan_of_their_rung_annealed_cool():
    instance = jaxvrp.generate(30, seed=1, route_size=10)
    ladder = Ladder()
    engine = Engine(instance, Budget(max_evaluations=10**5), jax.devices(), 1, Stopwatch())
    rng = np.random.default_rng(0)
    state = ladder.step(rng, engine, ladder.init(rng, engine, as_tours([], 30)))
    best = engine.archive.entries[0]
    breeding = Breeding(8, 0.8, is_focused=False)
    job = ChainJob(
        [], np.arange(1, 31), best.vehicles, 1, (1, 1), np.ones(2), UnassignedPenalty(1), 0
    )
    children = [breeding.give_child(engine, state, job._replace(seed=seed)) for seed in range(400)]
    cool = [child.routes for child in children if child.temperatures[0] < BREEDING.warm]
    assert 5 < len(cool) < 40
    assert [plain.length(instance, plan) for plan in cool] == pytest.approx(
        [best.distance] * len(cool)
    )
