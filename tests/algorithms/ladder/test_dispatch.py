"""`ladder` with its annealing on the device, alone or beside the host."""

import threading

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Ladder
from jaxvrp.algorithms.ladder import device_dispatch
from jaxvrp.algorithms.ladder.device_chains import DeviceChains
from jaxvrp.device import placement
from jaxvrp.search.classic import exact
from tests import plain
from tests.algorithms.test_promises import CASES

pytestmark = pytest.mark.long
DEVICE = Ladder(annealing="device", replicas=4)
INSTANCE = plain.random_instance(2, 20, width=300, capacity=50)


@pytest.fixture
def as_if_on_a_gpu(monkeypatch):
    monkeypatch.setattr(placement, "is_accelerator", lambda device: True)


@pytest.fixture
def device_steps(monkeypatch):
    """Return a list that receives the steps of each job that the device runs."""
    steps = []
    run = DeviceChains.run

    def counted(self, batch):
        results = run(self, batch)
        steps.extend(result.steps for result in results.values())
        return results

    monkeypatch.setattr(DeviceChains, "run", counted)
    return steps


@pytest.mark.parametrize("seed", range(4))
def test_the_device_s_search_matches_the_exact_front(seed, monkeypatch):
    instance = plain.random_instance(seed, 9, closed=0.25, width=300, capacity=30)
    expected = jaxvrp.solve(instance).points
    monkeypatch.setattr(exact, "MOST_CUSTOMERS", 0)
    assert plain.same_front(jaxvrp.solve(instance, DEVICE, max_evaluations=60_000).points, expected)


@pytest.mark.parametrize("case", [name for name in CASES if len(CASES[name][0]["demand"]) == 3])
def test_it_finds_the_known_front_of_an_awkward_pair(case, monkeypatch):
    monkeypatch.setattr(exact, "MOST_CUSTOMERS", 0)
    fields, front = CASES[case]
    result = jaxvrp.solve(jaxvrp.Instance(**fields), DEVICE, max_evaluations=3000)
    assert plain.same_front(result.points, front)


def test_it_anneals_the_parts_of_a_large_instance(device_steps):
    in_parts = Ladder(annealing="device", replicas=4, whole_up_to=0, part_size=10)
    result = jaxvrp.solve(INSTANCE, in_parts, max_evaluations=20_000)
    assert result.points[-1][1] < 0.9 * result.history[0].points[-1][1]
    assert sum(device_steps) > 10_000


def test_a_cpu_keeps_the_host_s_chain(device_steps):
    assert jaxvrp.solve(INSTANCE, max_evaluations=2000).front and not device_steps


def test_a_gpu_gets_the_annealing_by_default(device_steps, as_if_on_a_gpu):
    by_default = jaxvrp.solve(INSTANCE, Ladder(replicas=4), max_evaluations=5000)
    assert sum(device_steps) > 2500
    assert by_default.front == jaxvrp.solve(INSTANCE, DEVICE, max_evaluations=5000).front


def test_under_a_time_limit_the_device_s_plans_join_the_host_s(
    device_steps, as_if_on_a_gpu, monkeypatch
):
    taken_in = []
    take_background_plans = device_dispatch.HybridDispatch.take_background_plans

    def noted(self, *arguments):
        plans = take_background_plans(self, *arguments)
        taken_in.extend(plans)
        return plans

    def until_a_batch_is_in(now):
        return bool(taken_in)

    monkeypatch.setattr(device_dispatch.HybridDispatch, "take_background_plans", noted)

    result = jaxvrp.solve(
        INSTANCE, Ladder(replicas=4), time_limit=1e4, callback=until_a_batch_is_in
    )
    assert result.stop_reason == "callback" and 0 < sum(device_steps) < result.evaluations
    assert all(plain.feasible(INSTANCE, plan) for plan in taken_in)


def test_a_device_that_never_answers_takes_nothing_from_the_run(
    as_if_on_a_gpu, steady_clock, monkeypatch
):
    asked = threading.Event()
    released = threading.Event()

    def hang(*_):
        asked.set()
        released.wait(60)

    monkeypatch.setattr(device_dispatch.HybridDispatch, "_anneal_in_background", hang)

    def after_five_generations(algorithm):
        options = {"time_limit": 1e9, "callback": lambda now: now.generation == 5}
        result = jaxvrp.solve(INSTANCE, algorithm, **options)
        return result.evaluations, result.front

    try:
        beside = after_five_generations(Ladder(recombination=False))
        assert asked.wait(60)
    finally:
        released.set()
    assert beside == after_five_generations(Ladder(recombination=False, annealing="host"))


@pytest.mark.parametrize(
    ("rate", "jobs", "replica_steps"), [(1e9, 64, 3000), (4e6, 64, 480), (4e5, 8, 390)]
)
def test_batches_settle_at_what_the_device_does_in_half_a_second(rate, jobs, replica_steps):
    load = device_dispatch.BackgroundLoad(64, 30)
    for _ in range(10):
        load = load.adapt(load.job_count * 64 * load.replica_steps / rate, np.inf, 64)
    assert load == (jobs, replica_steps)


def test_batches_grow_again_after_a_slow_one():
    load = device_dispatch.BackgroundLoad(64, 480).adapt(30.0, np.inf, 64)
    assert load.job_count == 32
    for _ in range(3):
        load = load.adapt(load.job_count * 64 * load.replica_steps / 4e6, np.inf, 64)
    assert load == (64, 480)
