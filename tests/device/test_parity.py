"""A GPU against the CPU: `pytest -m gpu`. The same checks also run its kernel forms on a CPU."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device import placement
from jaxvrp.device.placement import find_devices
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests import plain

pytestmark = pytest.mark.long
INSTANCE = plain.random_instance(0)


@pytest.fixture(params=["cpu", pytest.param("gpu", marks=pytest.mark.gpu)])
def device(request, monkeypatch):
    if request.param == "gpu" and jax.default_backend() != "gpu":
        pytest.skip("JAX finds no GPU")
    monkeypatch.setattr(placement, "wants_gpu_forms", lambda device: True)
    return request.param


@pytest.fixture
def engine(device):
    return Engine(INSTANCE, Budget(), find_devices(device), 1, Stopwatch())


def test_scores_match_plain_python(engine):
    rng = np.random.default_rng(0)
    plans = [plain.any_routes(rng, 12, 10) for _ in range(50)]
    plans += [plain.feasible_routes(INSTANCE, rng) for _ in range(50)]
    objectives = engine.evaluate(as_tours(plans, 12))
    for routes, (vehicles, distance) in zip(plans, objectives, strict=True):
        if plain.feasible(INSTANCE, routes):
            assert (vehicles, distance) == pytest.approx(
                (len(routes), plain.length(INSTANCE, routes))
            )
        else:
            assert vehicles == 13


def distances_of(tours):
    return [plain.length(INSTANCE, as_routes(tour)) for tour in tours]


def test_descent_ends_where_it_does_on_the_cpu(engine, monkeypatch):
    monkeypatch.undo()
    cpu = Engine(INSTANCE, Budget(), find_devices("cpu"), 1, Stopwatch())
    tours = cpu.random_plans(np.random.default_rng(0), 32)
    on_cpu = distances_of(cpu.descend(tours, 20))
    in_wide_form = distances_of(engine.descend(tours, 20))
    assert np.isclose(on_cpu, in_wide_form).mean() > 0.9  # rounding may break a tie the other way
    assert sum(in_wide_form) < sum(distances_of(tours))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_comes_as_far_as_on_the_cpu(name, device, monkeypatch):
    algorithm = algorithm_from(name)
    algorithm = dataclasses.replace(algorithm, **{algorithm.size_parameter: 8})
    result = jaxvrp.solve(INSTANCE, algorithm, max_evaluations=4000, device=device)
    monkeypatch.undo()
    on_cpu = jaxvrp.solve(INSTANCE, algorithm, max_evaluations=4000, device="cpu")
    assert result.device == device
    assert all(plain.feasible(INSTANCE, plan.routes) for plan in result.front)
    assert result.points[-1][1] == pytest.approx(on_cpu.points[-1][1], rel=0.1)
