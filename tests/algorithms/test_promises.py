"""What every algorithm in the registry promises."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Instance
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device import placement
from jaxvrp.device.transfers import metering
from jaxvrp.search import memory
from tests import plain

VARIANTS = [f"{name}:{variant}" for name in ALGORITHMS for variant in ALGORITHMS[name].variants]
SMALL = {"population": 24, "chains": 24, "local_search_every": 5}
T = 1721638800
INF = np.inf


def small(name):
    algorithm = algorithm_from(name)
    smaller = {key: value for key, value in SMALL.items() if value < getattr(algorithm, key, 0)}
    return dataclasses.replace(algorithm, **smaller)


def long_if(is_long, name):
    return pytest.param(name, marks=[pytest.mark.long] if is_long else [])


# All but the default compile for each size of instance.
@pytest.fixture(
    params=[long_if(name != "ladder", name) for name in [*ALGORITHMS, "ladder:device,replicas=4"]]
)
def algorithm(request):
    return small(request.param)


@pytest.fixture
def instance():
    return plain.random_instance(0)


@pytest.mark.parametrize(
    "name",
    [
        long_if(name in ("ladder:device", "ladder:descent"), name)
        for name in [*ALGORITHMS, *VARIANTS]
    ],
)
def test_plans_are_feasible_truly_labelled_and_undominated(name):
    instance = plain.random_instance(1, closed=0.2)
    front = jaxvrp.solve(instance, small(name), max_evaluations=1500).front
    assert front
    for plan, larger in zip(front, [*front[1:], None], strict=True):
        assert plain.feasible(instance, plan.routes)
        assert (plan.vehicles, plan.distance) == pytest.approx(
            (len(plan.routes), plain.length(instance, plan.routes))
        )
        assert larger is None or (
            plan.vehicles < larger.vehicles and plan.distance > larger.distance
        )


def test_it_clearly_improves_on_its_start(algorithm):
    instance = plain.random_instance(2, 30, width=300, capacity=50)
    history = jaxvrp.solve(instance, algorithm, max_evaluations=12_000).history
    assert history[-1].points[-1][1] < 0.9 * history[0].points[-1][1]


def test_threads_do_not_change_the_front_but_seeds_do(algorithm):
    instance = plain.random_instance(2, 30, width=300, capacity=50)
    one_thread, three_threads, other_seed = (
        jaxvrp.solve(instance, algorithm, seed=seed, max_evaluations=3000, threads=threads).front
        for seed, threads in [(5, 1), (5, 3), (6, 1)]
    )
    assert one_thread == three_threads != other_seed


@pytest.mark.parametrize("budget", [1, 30, 1001])
def test_it_spends_its_evaluations_exactly(algorithm, instance, budget):
    result = jaxvrp.solve(instance, algorithm, max_evaluations=budget)
    assert (result.evaluations, result.stop_reason) == (budget, "max_evaluations")
    assert result.front


def test_a_time_limit_ends_it(algorithm, instance):
    result = jaxvrp.solve(instance, algorithm, time_limit=0.2)
    assert result.stop_reason == "time_limit"
    assert result.seconds >= 0.2


def test_a_second_instance_of_the_same_size_compiles_nothing(algorithm):
    for seed in range(3):
        jaxvrp.solve(plain.random_instance(0), algorithm, seed=seed, max_evaluations=2000)
    with jax.no_tracing():
        result = jaxvrp.solve(
            plain.random_instance(1, metric=True), algorithm, max_evaluations=2000
        )
    assert result.compile_seconds == 0


def test_a_warm_start_is_never_made_worse(algorithm, instance):
    first = jaxvrp.solve(instance, "moead", max_evaluations=5000)
    again = jaxvrp.solve(instance, algorithm, max_evaluations=50, initial=first)
    assert first.front
    assert all(any(k <= v and d <= length for k, d in again.points) for v, length in first.points)


def test_a_resumed_run_ends_as_an_unbroken_one(algorithm, tmp_path):
    instance = plain.random_instance(2, 30, width=300, capacity=50)
    # With 5,000 steps, `ladder` would end after one generation.
    steps = 10_000 if isinstance(algorithm, jaxvrp.Ladder) else 5000
    budget = {"max_evaluations": steps}
    whole = jaxvrp.solve(instance, algorithm, **budget)
    path = tmp_path / "run.checkpoint"
    for generation in 0, 1, 2:
        part = jaxvrp.solve(
            instance,
            algorithm,
            **budget,
            checkpoint=path,
            callback=lambda p, g=generation: p.generation >= g,
        )
        assert part.evaluations < steps
    resumed = jaxvrp.solve(instance, algorithm, **budget, checkpoint=path)
    assert (resumed.front, resumed.generations) == (whole.front, whole.generations)
    assert [step.points for step in resumed.history] == [step.points for step in whole.history]


@pytest.mark.long
def test_transfers_in_a_generation_do_not_grow_with_the_population(algorithm, monkeypatch):
    # A CPU cuts a long descent into several calls, to hear Ctrl-C. A GPU does not.
    as_on_a_gpu = "is_accelerator" if hasattr(algorithm, "replicas") else "wants_gpu_forms"
    monkeypatch.setattr(placement, as_on_a_gpu, lambda device: True)
    if getattr(algorithm, "annealing", "") == "auto":
        algorithm = dataclasses.replace(algorithm, annealing="host")

    def transfers(size):
        sized = dataclasses.replace(algorithm, **{algorithm.size_parameter: size})
        counts = []
        with metering() as meter:
            jaxvrp.solve(
                plain.random_instance(0),
                sized,
                max_evaluations=10**7,
                callback=lambda now: counts.append(meter.transfers) or now.generation == 5,
            )
        return np.diff(counts).tolist()

    few = transfers(8)
    assert transfers(96) == few and min(few) > 0


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "ladder"])
def test_a_published_generation_makes_at_most_two_round_trips(name, instance, monkeypatch):
    algorithm = small(name)
    counts = []
    if hasattr(algorithm, "local_search_every"):
        algorithm = dataclasses.replace(algorithm, local_search_every=1000)
    with metering() as meter:
        jaxvrp.solve(
            instance,
            algorithm,
            max_evaluations=10**7,
            callback=lambda now: counts.append(meter.round_trips) or now.generation == 12,
        )
    assert set(np.diff(counts).tolist()) in ({1}, {2}, {1, 2})


def test_a_population_that_cannot_fit_is_refused_with_an_estimate(algorithm, instance, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda devices: 2**28)
    knob = algorithm.size_parameter
    with pytest.raises(InputError, match=rf"needs about \d.* 0\.2 GB are free; lower {knob} to"):
        jaxvrp.solve(instance, dataclasses.replace(algorithm, **{knob: 2**20}))


def test_bad_parameters_are_refused(algorithm):
    first = dataclasses.fields(algorithm)[0].name
    with pytest.raises(InputError, match=f"did you mean '{first}'"):
        type(algorithm)(**{first + "s": 5})
    for value in -1, 2.5, "many", None, True:
        with pytest.raises(InputError, match=f"{first} must be a whole number"):
            type(algorithm)(**{first: value})


def line(*places, **fields):
    defaults = {"demand": [0] + [1] * len(places), "capacity": 10}
    return {"coordinates": [[x, 0] for x in (0, *places)]} | defaults | fields


def matrix(*rows, **fields):
    return {"distance": rows, "demand": [0, 1, 1], "capacity": 10} | fields


CASES = {
    "a trade-off": (
        line(10, -10, 10, ready=[0, 10, 30, 50], due=[999, 10, 30, 50]),
        [(1, 60), (2, 40)],
    ),
    "one customer": (line(0, coordinates=[[0, 0], [1, 1]]), [(1, 8**0.5)]),
    "no customers": (line(), [(0, 0)]),
    "too heavy together": (line(5, 5, demand=[0, 6, 6]), [(2, 20)]),
    "tenths that add up": (line(5, 5, demand=[0, 0.1, 0.2], capacity=0.3), [(1, 10)]),
    "just in time since 1970": (
        line(30, -30, ready=[T] * 3, due=[INF, T + 30, T + 90]),
        [(1, 120)],
    ),
    "a second late since 1970": (
        line(30, -30, ready=[T] * 3, due=[INF, T + 30, T + 89]),
        [(2, 120)],
    ),
    "only through another": (
        matrix([0, 1, 100], [1, 0, 1], [1, 100, 0], due=[INF, INF, 5]),
        [(1, 3)],
    ),
    "one way round": (matrix([0, 1.1, INF], [INF, 0, 2.2], [3.3, INF, 0]), [(1, 6.6)]),
    "huge arcs": (matrix([0, 1.1, 2**44], [2**44, 0, 2.2], [3.3, 2**44, 0]), [(1, 6.6)]),
    "service past the window": (line(9, due=[99, 10], service=[0, 5]), [(1, 18)]),
}


@pytest.mark.parametrize("case", CASES)
def test_it_finds_the_known_front(algorithm, case):
    fields, front = CASES[case]
    result = jaxvrp.solve(Instance(**fields), algorithm, max_evaluations=3000)
    assert plain.same_front(result.points, front)


def test_zero_distances_give_a_plan_and_a_warning(algorithm):
    with pytest.warns(UserWarning, match="all distances are zero"):
        result = jaxvrp.solve(Instance(**line(0, 0)), algorithm, max_evaluations=500)
    assert result.points == [(1, 0)]


def test_a_fleet_too_small_gives_an_empty_front_and_the_reason(algorithm):
    instance = Instance(**line(1, 2, 3, demand=[0, 6, 6, 6], vehicles=2))
    result = jaxvrp.solve(instance, algorithm, max_evaluations=500)
    assert result.front == []
    assert "the smallest fleet found was 3" in result.message


def test_it_ends_where_no_plan_exists_and_no_proof_says_so(algorithm):
    # Both other customers can be reached only through the first.
    distance = [[0, 1, INF, INF], [1, 0, 1, 1], [1, INF, 0, INF], [1, INF, INF, 0]]
    instance = Instance(distance=distance, demand=[0, 1, 1, 1], capacity=9)
    result = jaxvrp.solve(instance, algorithm, max_evaluations=500)
    assert result.front == []
    assert "o feasible plan" in result.message
