import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, batch
from tests import plain

INSTANCE = plain.random_instance(0)
PROBLEM = batch.problem(INSTANCE)
RANDOM = np.random.default_rng(0)
FEASIBLE = [plain.feasible_routes(INSTANCE, RANDOM) for _ in range(6)]
ANY = [plain.any_routes(RANDOM, 12, 6) for _ in range(6)]


def test_plans_go_in_and_come_out_alone_or_together():
    assert batch.decode(batch.encode(INSTANCE, ANY)) == ANY
    assert batch.decode(batch.encode(INSTANCE, ANY[0])) == ANY[0]
    front = jaxvrp.solve(INSTANCE, max_evaluations=500).front
    assert batch.decode(batch.encode(INSTANCE, front)) == [plan.routes for plan in front]
    assert batch.decode(batch.encode(INSTANCE, front[0])) == front[0].routes


def test_what_is_no_tour_is_refused():
    with pytest.raises(InputError, match=r"plan 1 must hold each.*look at\s+(- )?12"):
        batch.encode(INSTANCE, [ANY[0], [range(1, 12)]])
    with pytest.raises(InputError, match="at least 14 wide"):
        batch.evaluate(PROBLEM, np.zeros((3, 5), int))


@pytest.mark.parametrize(
    "evaluate",
    [
        batch.evaluate,
        jax.jit(jax.vmap(batch.evaluate, (None, 0))),
        lambda problem, tours: jax.lax.map(lambda tour: batch.evaluate(problem, tour), tours),
    ],
    ids=["plainly", "vmap", "scan"],
)
def test_scores_match_plain_python(evaluate):
    scores = evaluate(PROBLEM, batch.encode(INSTANCE, ANY + FEASIBLE))
    for plan, found in zip(ANY + FEASIBLE, np.transpose(scores), strict=True):
        faults = [sum(rule(INSTANCE, r) for r in plan) for rule in (plain.excess, plain.lateness)]
        assert found == pytest.approx([len(plan), plain.length(INSTANCE, plan), *faults], abs=0.02)


def test_lateness_is_in_the_instance_s_own_time(read):
    slow = read(
        "id,x,y,demand,due\ndepot,0,0,0,9999\na,9,0,1,1100\nb,-9,0,1,1100\n", capacity=9, speed=0.5
    )
    late = pytest.approx(plain.lateness(slow, [1, 2]), rel=1e-4)
    tour = batch.encode(slow, [[1, 2]])
    assert slow.pace != 1 and batch.evaluate(batch.problem(slow), tour).lateness == late


def test_problems_of_one_size_stack_under_vmap():
    other = plain.random_instance(1)
    both = jax.tree.map(lambda *each: np.stack(each), PROBLEM, batch.problem(other))
    scores = jax.vmap(batch.evaluate, (0, None))(both, batch.encode(INSTANCE, ANY[0]))
    assert scores.distance == pytest.approx([plain.length(i, ANY[0]) for i in (INSTANCE, other)])


def test_ranks_and_tchebycheff_values():
    points = np.float32([[1, 30], [2, 20], [2, 30], [3, 10]])
    assert jax.vmap(batch.ranks)(points[None]).tolist() == [[0, 0, 1, 0]]
    assert batch.tchebycheff(points, 0.25, [1, 10], [3, 30]).tolist() == [0.75, 0.375, 0.75, 0.25]
    assert batch.tchebycheff(points[1], [0, 1], [1, 10], [5, 30]).tolist() == [0.5, 0.25]
    mixed = batch.objectives(PROBLEM, batch.encode(INSTANCE, [[range(1, 13)], *FEASIBLE]))
    assert batch.ranks(mixed)[0] > batch.ranks(mixed)[1:].max()


@pytest.mark.long
def test_descent_shortens_feasible_tours_alone_as_together():
    tours = batch.encode(INSTANCE, FEASIBLE)
    together = batch.descend(PROBLEM, tours)
    assert np.array_equal(together, jax.jit(jax.vmap(batch.descend, (None, 0)))(PROBLEM, tours))
    for before, after in zip(FEASIBLE, batch.decode(together), strict=True):
        assert plain.feasible(INSTANCE, after)
        assert plain.length(INSTANCE, after) < plain.length(INSTANCE, before)


@pytest.mark.long
def test_the_chain_reaches_each_point_of_the_exact_front_from_an_infeasible_tour():
    instance = plain.random_instance(4, 8, width=300, capacity=30)
    fleets, distances = np.transpose(jaxvrp.solve(instance).points)
    tour = batch.encode(instance, [[stop] for stop in range(1, 9)])
    problem = batch.problem(instance)

    def within(vehicles):
        return batch.anneal(problem, tour, jax.random.key(0), 4000, vehicles=vehicles, replicas=4)

    *found, hopeless = batch.decode(jax.jit(jax.vmap(within))(np.int32([*fleets, 1])))
    assert [plain.length(instance, plan) for plan in found] == pytest.approx(distances)
    assert all(plain.feasible(instance, plan) for plan in found)
    assert hopeless == batch.decode(tour)
