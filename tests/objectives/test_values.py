"""Every evaluator gives the oracle's objectives, and agrees with it on what is feasible."""

import dataclasses
from functools import cache

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import Objective, batch
from jaxvrp.problem.chosen_objectives import with_objectives
from jaxvrp.problem.tours import as_tours, tour_widths
from jaxvrp.search.objectives.archive import ObjectiveArchive
from jaxvrp.search.objectives.backend import ObjectiveBackend
from tests.objectives import days
from tests.objectives.days import DAYS
from tests.objectives.oracle import NAMES

PLAN_COUNT = 48
CLEARLY = 0.01  # float32 may pass a plan whose overrun is less than this
FIELDS = "distance", "return_time", "waiting", "delay", "load", "stops"
# Each of these reads one entry of one field, so together they reveal the first three routes.
PROBES = tuple(
    Objective(f"{field} {route}", lambda routes, f=field, r=route: getattr(routes, f)[r])
    for route in range(3)
    for field in (*FIELDS, "in_use")
)
STOP_COUNT = Objective("stop count", lambda routes: routes.stops.sum())


@cache
def plans_of(day):
    rng = np.random.default_rng(0)
    plans = [day.random_plan(rng, 0.15 * (index % 2)) for index in range(PLAN_COUNT - 2)]
    customers = list(range(1, day.customers + 1))
    return [*plans, [customers], [[customer] for customer in customers]]


def problem_of(day, uses_gpu_forms=False):
    problem = batch.problem(day.instance)
    arrays = dataclasses.replace(problem.arrays, uses_gpu_forms=uses_gpu_forms)
    return problem._replace(arrays=arrays)


def assert_scores_match(day, plans, scores, names):
    for routes, row in zip(plans, np.asarray(scores).tolist(), strict=True):
        if day.is_feasible(routes):
            assert row == pytest.approx(day.point(routes, names), rel=2e-6, abs=5e-3), routes
        elif day.overrun(routes) > CLEARLY:
            assert row == [np.float32(1e30)] * len(names), routes


def test_the_oracle_on_paper():
    day = days.Day(
        coordinates=[[0, 0], [3, 4], [6, 8], [0, 1]],
        demand=[0, 1, 1, 1],
        capacity=2,
        ready=[100, 110, 0, 0],
        due=[130, 120, 114, 200],
        service=[1, 2, 0, 0],
        max_late=3,
    )
    # The first vehicle arrives at 106, waits 4, reaches customer 2 at 117, and is back at 127.
    assert day.point([[1, 2], [3]], NAMES) == [2, 22, 27, 4, 3, 18]
    assert day.is_feasible([[1, 2], [3]])
    assert not day.changed(max_late=2.9).is_feasible([[1, 2], [3]])
    assert len(day.changed(capacity=3, due=np.inf).feasible_plans) == 13


@pytest.mark.parametrize("name", DAYS)
def test_each_day_has_feasible_and_infeasible_plans(name):
    feasible_count = sum(map(DAYS[name].is_feasible, plans_of(DAYS[name])))
    assert 10 < feasible_count < PLAN_COUNT


@pytest.mark.parametrize("form", ["cpu", "by routes", pytest.param("gpu", marks=pytest.mark.long)])
@pytest.mark.parametrize("name", DAYS)
def test_the_device(name, form):
    day = DAYS[name]
    plans = plans_of(day)
    objectives = [*day.names, STOP_COUNT] if form == "by routes" else day.names
    problem = problem_of(day, uses_gpu_forms=form == "gpu")
    scores = batch.objectives(problem, as_tours(plans, day.customers), objectives)
    assert_scores_match(day, plans, scores[:, : len(day.names)], day.names)


@pytest.mark.long
@pytest.mark.parametrize("uses_gpu_forms", [False, True])
@pytest.mark.parametrize("name", DAYS)
def test_a_function_sees_the_figures_of_each_route(name, uses_gpu_forms):
    day = DAYS[name]
    plans = plans_of(day)
    tours = as_tours(plans, day.customers)
    scores = batch.objectives(problem_of(day, uses_gpu_forms), tours, PROBES)
    for routes, row in zip(plans, scores.tolist(), strict=True):
        if day.is_feasible(routes):
            expected = np.zeros((day.customers, len(FIELDS) + 1))
            for index, route in enumerate(routes):
                expected[index] = *(getattr(day.drive(route), field) for field in FIELDS), True
            assert row == pytest.approx(expected[:3].ravel(), rel=2e-6, abs=5e-3)


@pytest.mark.parametrize("uses_gpu_forms", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", ["soft windows", "slow", "fast", "epoch, depot opens at 0"])
def test_float32_accepts_a_plan_that_meets_every_limit_exactly(name, uses_gpu_forms):
    day = DAYS[name]
    feasible_plans = list(filter(day.is_feasible, plans_of(day)[:12]))
    assert feasible_plans
    for routes in feasible_plans:
        due = np.zeros(day.customers + 1)
        for route in routes:
            stops = [*route, 0]
            due[stops] = np.maximum(due[stops], day.drive(route).starts)
        ready = day.fields["ready"]
        max_late = (due - ready) / 2
        max_late[0] = 0
        capacity = max(day.drive(route).load for route in routes)
        tight = day.changed(due=due - max_late, max_late=max_late, capacity=capacity)
        plans = [routes] * PLAN_COUNT
        assert tight.is_feasible(routes)
        tours = as_tours(plans, day.customers)
        scores = batch.objectives(problem_of(tight, uses_gpu_forms), tours, NAMES)
        assert_scores_match(tight, plans, scores, NAMES)


@pytest.mark.parametrize("name", DAYS)
def test_the_host_the_checker_and_the_timetable(name):
    day = DAYS[name]
    plans = plans_of(day)
    instance = with_objectives(day.instance, day.names)
    backend = ObjectiveBackend(instance, jax.devices()[:1])
    tours = as_tours(plans, day.customers)
    measured = backend.built_in_values(tours)  # from `measure_tours`
    for routes, row in zip(plans, measured.tolist(), strict=True):
        verdict = jaxvrp.check(day.instance, routes)
        assert verdict.feasible == (row[0] < np.inf) == day.is_feasible(routes)
        if verdict.feasible:
            assert row == pytest.approx(day.point(routes, NAMES), abs=1e-5)
            assert verdict.objectives == pytest.approx(day.values(routes), abs=1e-5)
        else:
            assert verdict.objectives == {}

    archive = ObjectiveArchive(instance, backend)
    archive.admit(tours)
    assert archive.entries
    for plan in map(archive.solution, archive.entries):
        assert list(plan.objectives) == day.names
        expected = day.point(plan.routes, day.names)
        assert list(plan.objectives.values()) == pytest.approx(expected, abs=1e-5)
        assert_timetable_matches(day, plan, plan.schedule)
        assert_timetable_matches(day, plan, plan.timetable)


def assert_timetable_matches(day, plan, timetable):
    for route, visits, duty in zip(plan.routes, timetable, plan.duties, strict=True):
        driven = day.drive(route)
        assert [visit.stop for visit in visits] == [0, *route, 0]
        starts = [day.fields["ready"][0], *driven.starts]
        assert [visit.start for visit in visits] == pytest.approx(starts, abs=1e-5)
        assert sum(visit.wait for visit in visits) == pytest.approx(driven.waiting, abs=1e-5)
        assert duty.working_day == pytest.approx(driven.return_time, abs=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("own", [[], [STOP_COUNT]])
def test_a_padded_stack_under_jit_and_vmap(own):
    stack = [days.soft(4), DAYS["slow"], days.awkward_days(7)["two weeks"], DAYS["any delay"]]
    problems = batch.problem([day.instance for day in stack], size=11)
    tours = np.stack([as_tours(plans_of(day), 11) for day in stack])

    def score(problem, tours):
        return batch.objectives(problem, tours.reshape(2, -1, 24), [*NAMES, *own])

    scores = jax.jit(jax.vmap(score))(problems, tours)
    assert scores.shape == (4, 2, PLAN_COUNT // 2, 6 + len(own))
    for day, rows in zip(stack, scores, strict=True):
        assert_scores_match(day, plans_of(day), rows.reshape(PLAN_COUNT, -1)[:, :6], NAMES)


@pytest.mark.long
@pytest.mark.parametrize("uses_gpu_forms", [False, True])
def test_every_width_and_empty_routes(uses_gpu_forms):
    day = days.soft(40)
    plans = [routes for routes in plans_of(day) if len(routes) <= 12]
    tours = as_tours(plans, 40)
    assert len(plans) > 10
    problem = problem_of(day, uses_gpu_forms)
    for width in [40 + 12 + 1, *tour_widths(40), 99]:
        resized = np.pad(tours, [(0, 0), (0, 20)])[:, :width]
        assert_scores_match(day, plans, batch.objectives(problem, resized, NAMES), NAMES)
    spaced = np.array([np.repeat(tour, 1 + (tour == 0))[:82] for tour in tours])
    assert_scores_match(day, plans, batch.objectives(problem, spaced, NAMES), NAMES)


@pytest.mark.long
@pytest.mark.parametrize("names", [["balance", "delay"], ["waiting", "makespan", "vehicles"]])
def test_a_subset_of_the_objectives_still_sees_every_violation(names):
    day = DAYS["forbidden arcs"]
    scores = batch.objectives(problem_of(day), as_tours(plans_of(day), 9), names)
    assert_scores_match(day, plans_of(day), scores, names)


@pytest.mark.parametrize("objectives", [None, NAMES])
def test_a_tour_of_zeros_is_worse_than_any_plan(objectives):
    # `batch.solve` and `batch.split` return such a tour if they have no plan.
    day = DAYS["soft windows"]
    tours = as_tours([[], *plans_of(day)[1:]], 9)
    scores = np.asarray(batch.objectives(problem_of(day), tours, objectives))
    assert (scores[0] == scores[1:].max(axis=0)).all() and scores[0, 1] == np.float32(1e30)


def test_the_checker_has_no_objectives_for_fleet_rules():
    day = DAYS["soft windows"]
    verdict = jaxvrp.check(day.changed(late_cost=1).instance, plans_of(day)[0])
    assert verdict.feasible and verdict.objectives == {}
