"""`only=`: one end of the front."""

import pytest

import jaxvrp
from jaxvrp import InputError, Instance, Result


def solve(instance, *arguments, steps=60_000, **options):
    return jaxvrp.solve(instance, *arguments, max_evaluations=steps, progress=False, **options)


@pytest.mark.parametrize("customers", [8, 30])
@pytest.mark.parametrize("rules", [{}, {"fleet": [jaxvrp.Vehicle(max_stops=29)]}])
def test_it_returns_that_end_alone(customers, rules):
    base = jaxvrp.generate(customers, seed=2)
    names = "coordinates", "demand", "ready", "due", "service", "capacity"
    instance = Instance(**{name: getattr(base, name) for name in names}, **rules)
    front = solve(instance).points
    assert solve(instance, only="fewest").points == [pytest.approx(front[0])]
    assert solve(instance, only="cheapest").points == [pytest.approx(front[-1])]


def test_the_cheapest_plan_of_an_exact_front_proves_nothing_about_the_fleet():
    instance = next(
        each for seed in range(50) if len(solve(each := jaxvrp.generate(8, seed=seed)).front) > 1
    )
    assert not solve(instance, only="cheapest").fleet_is_minimal
    assert solve(instance, only="fewest").fleet_is_minimal


@pytest.mark.parametrize("only", ["cheapest", "fewest"])
def test_a_partial_plan_serves_as_many_as_the_front_does(only):
    instance = jaxvrp.generate(30, seed=2, route_size=5)
    (plan,) = solve(instance, partial=True, only=only, steps=20_000).front
    assert not plan.unserved


@pytest.mark.parametrize("only", ["cheapest", "fewest"])
def test_a_large_day_has_one_plan_and_its_result_says_which(only, tmp_path):
    solve(jaxvrp.generate(200), only=only).save(tmp_path / "one.json")
    result = Result.load(tmp_path / "one.json")
    assert (len(result.front), result.only) == (1, only)


def test_a_checkpoint_of_the_whole_front_is_not_taken_for_one_end(tmp_path):
    instance = jaxvrp.generate(20)
    solve(instance, steps=2000, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="its only is None, not fewest"):
        solve(instance, steps=2000, checkpoint=tmp_path / "run", only="fewest")


def test_what_it_cannot_mean_is_refused():
    with pytest.raises(InputError, match="cheapest"):
        solve(jaxvrp.generate(5), only="cheap")
    with pytest.raises(InputError, match="the trade is 'day'"):
        solve(jaxvrp.generate(5), only="fewest", trade="day")
