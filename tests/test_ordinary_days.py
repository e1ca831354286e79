"""No good plan is lost. scripts/develop/ordinary_days.py runs many more of the same days."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxvrp
from jaxvrp.device.evaluator import evaluate
from jaxvrp.host.chain.control import PenaltyState
from jaxvrp.host.chain.recreate import REJECTED, recreate
from jaxvrp.host.chain.routes import Penalties, empty_chain, load_tour, plan_totals
from jaxvrp.host.chain.subproblem import subproblem_of
from jaxvrp.host.problem import host_problem, tour_is_feasible
from jaxvrp.problem.model.instance import Pace
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_tours
from tests import days, plain
from tests.host.rig import compiled


def passed_by(instance, routes):
    """Whether the host, the chain and both forms on the device take a plan for feasible."""
    prepared, tours = numeric_instance(instance), as_tours([routes], instance.customers)
    subproblem = subproblem_of(prepared, np.arange(1, instance.customers + 1), len(routes))
    chain = empty_chain(subproblem, len(routes), 0)
    compiled(load_tour)(subproblem, chain, tours[0])
    on_device = (evaluate(plain.on_device(instance, wide), jnp.array(tours)) for wide in (0, 1))
    return [
        compiled(tour_is_feasible)(host_problem(prepared), tours[0]),
        compiled(plan_totals)(subproblem, chain)[1:] == (0, 0),
        *(bool(scores.feasible[0]) for scores in on_device),
    ]


@pytest.mark.parametrize("stops", [1, 5, 40])
@pytest.mark.long
def test_preparing_keeps_every_feasible_plan_and_the_host_passes_no_other(stops):
    random, refused = np.random.default_rng(stops), 0
    for seed in range(100):
        day = days.ordinary_day(seed, stops)
        instance = day.instance
        assert passed_by(instance, day.planted) == [True] * 4, seed
        for _ in range(3):
            swap = np.arange(stops + 1)
            pair = random.integers(1, stops + 1, 2)
            swap[pair] = swap[pair[::-1]]
            routes = [swap[route].tolist() for route in day.planted]
            feasible, passed = jaxvrp.check(instance, routes).feasible, passed_by(instance, routes)
            assert all(passed) if feasible else not passed[0], seed
            refused += not feasible
    assert refused or stops == 1


@pytest.mark.parametrize("amount", [0.1, 0.7, 1 / 3, 4321.1])
def test_rounding_errors_that_all_lean_one_way_lose_no_plan(amount):
    stops, each = 400, np.append(0, np.full(400, amount))
    instance = jaxvrp.Instance(
        coordinates=np.zeros((stops + 1, 2)),
        demand=each,
        capacity=stops * amount,
        service=each,
        due=np.append(stops * amount, each.cumsum()[:-1]),
    )
    assert passed_by(instance, [list(range(1, stops + 1))]) == [True] * 4


@pytest.mark.parametrize(("closing", "home"), [(days.MIDNIGHT + 999, 60), (np.inf, 2.0**44)])
def test_timestamps_leave_float32_its_precision_beside_a_depot_that_opens_at_zero(closing, home):
    duration = np.array([[0, 60, 60], [home, 0, 60], [60, 2.0**44, 0]])
    ready = np.array([0, days.MIDNIGHT, days.MIDNIGHT + 59])
    due = [closing, *ready[1:]]
    instance = jaxvrp.Instance(distance=duration, demand=[0] * 3, capacity=1, ready=ready, due=due)
    assert passed_by(instance, [[1, 2]]) == [False] * 4
    assert passed_by(instance, [[1], [2]]) == [True] * 4


@pytest.mark.parametrize("seed", range(4))
def test_a_step_is_not_given_up_while_a_later_insertion_can_pay_for_it(seed):
    """Only the round 1, 2, 3 is short, and it needs both waiting customers."""
    distance = np.full((4, 4), 100.0)
    distance[[0, 1, 2, 3], [1, 2, 3, 0]] = 1
    instance = jaxvrp.Instance(distance=distance, demand=[0] * 4, capacity=1)
    subproblem = subproblem_of(numeric_instance(instance), np.arange(1, 4), 1)
    chain, dear = empty_chain(subproblem, 1, seed), np.full(len(subproblem.rows), 1e9)
    compiled(load_tour)(subproblem, chain, as_tours([[[1]]], 3)[0])
    chain.removed[:2] = 2, 3
    prices = PenaltyState(np.ones(2), np.ones(2), dear, dear, 0.0, 1.0, 1, 1.0)
    penalties = Penalties(np.float32(1), np.float32(1))
    assert compiled(recreate)(subproblem, chain, 2, penalties, prices, 5.0) != REJECTED
    assert compiled(plan_totals)(subproblem, chain) == (4, 0, 0)


@pytest.mark.parametrize(
    ("stops", "count"), [(1, 20), (2, 20), (4, 40), (6, 30), (9, 4), (25, 16), (60, 5)]
)
@pytest.mark.long
def test_ordinary_days_get_right_answers(stops, count):
    assert {seed: found for seed in range(count) if (found := days.faults(seed, stops))} == {}


def test_a_bakery_needs_one_van(read):
    places = "2,1 3,4 -1,3 -4,2 -3,-2 0,-4 4,-3 5,0 1,5 -5,0 2,-2 -2,1"
    rows = "".join(f"{place},1,11:45,17:00,10\n" for place in places.split())
    instance = read(f"x,y,demand,from,until,service\n0,0,0,08:00,18:00,0\n{rows}", capacity=20)
    ((vehicles, distance),) = jaxvrp.solve(instance, max_evaluations=20_000).points
    assert vehicles == 1 and distance <= 36.83


@pytest.mark.parametrize(
    ("rows", "front"),
    [
        ("15,0,1,09:00,18:00,30\n", [(1, 30)]),
        ("10,0,1,09:00,12:00,20\n12,0,1,09:00,12:00,20\n", [(1, 24)]),
    ],
)
def test_a_late_opening_narrows_no_window(read, rows, front):
    instance = read(f"x,y,demand,from,until,service\n0,0,0,08:00,18:00,0\n{rows}", capacity=10)
    assert jaxvrp.solve(instance).points == front


def test_one_speed_needs_one_matrix_and_judges_alike():
    base = jaxvrp.generate(8, seed=3, route_size=4)
    fields = {name: getattr(base, name) for name in ("demand", "capacity", "ready", "due")}
    paced, whole = (
        jaxvrp.Instance(coordinates=base.coordinates, duration=duration, **fields)
        for duration in (Pace(0.7), base.distance * 0.7)
    )
    assert paced.fingerprint() == whole.fingerprint()
    assert numeric_instance(paced).duration is paced.distance and "duration" not in vars(paced)
    random = np.random.default_rng(0)
    verdicts = set()
    for routes in (plain.any_routes(random, 8, 8) for _ in range(100)):
        is_feasible = jaxvrp.check(whole, routes).feasible
        assert passed_by(paced, routes) == [is_feasible] * 4
        verdicts.add(is_feasible)
    assert verdicts == {True, False}
    assert np.array_equal(paced.duration, whole.duration)
