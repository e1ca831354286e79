"""How the work of a generation is cut up for the threads."""

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import Ladder
from jaxvrp.algorithms.ladder.chains import ChainJob, ChainResult, UnassignedPenalty
from jaxvrp.algorithms.ladder.classic_chains import ClassicChains
from jaxvrp.algorithms.ladder.rich_chains import RichChains
from jaxvrp.algorithms.ladder.state import initial_state
from jaxvrp.algorithms.ladder.thread_share import ThreadShare
from jaxvrp.algorithms.ladder.walkers import GroupId, Walkers
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from scripts.helpers.replay import replay_seconds

IN_PARTS = Ladder(whole_up_to=0, part_size=20, scouts=0)


def job_of(steps, routes=()):
    return ChainJob(
        list(routes), np.arange(1, 11), 3, steps, (1, 1), np.ones(2), UnassignedPenalty(30), 0
    )


@pytest.mark.parametrize("threads", [2, 3, 16])
@pytest.mark.parametrize("steps", [[6000] * 5, [21_000, *[6000] * 6], [5000]])
def test_balanced_jobs_keep_every_thread_busy_and_lose_none(steps, threads):
    balanced = ThreadShare(threads).balance_jobs(np.random.default_rng(0), list(map(job_of, steps)))
    assert {index for index, _ in balanced} == set(range(len(steps)))
    assert len({job.seed for _, job in balanced}) == max(len(steps), threads)
    tasks = [[0, job.steps, 0] for _, job in balanced]
    assert sum(map(sum, tasks)) > 0.95 * threads * replay_seconds(tasks, threads)


def test_a_plan_without_routes_has_no_jobs_to_balance():
    assert ThreadShare(4).balance_jobs(np.random.default_rng(0), []) == []


def test_the_replay_makes_threads_queue_for_the_lock():
    assert replay_seconds([[1]] * 4, 4) == 4
    assert replay_seconds([[0, 1, 0]] * 4, 4) == 1
    assert replay_seconds([[1, 5, 1], [2, 1, 1], [3]], 2) == 9


@pytest.mark.parametrize("algorithm", [Ladder(), IN_PARTS])
def test_only_under_a_time_limit_does_the_work_follow_the_threads(algorithm, monkeypatch):
    run = ClassicChains.run
    jobs = []

    def noted(chains, job):
        if job.steps > 0 and not job.is_fleet_reduction:
            jobs.append(job)
        return run(chains, job._replace(steps=min(job.steps, 100)))

    def in_a_generation(threads, **budget):
        jobs.clear()
        stop = {"callback": lambda progress: progress.generation == 1, "threads": threads}
        result = jaxvrp.solve(instance, algorithm, **stop, **budget)
        assert result.front
        assert all(jaxvrp.check(instance, plan.routes).feasible for plan in result.front)
        return len(jobs)

    instance = jaxvrp.generate(50, seed=2, route_size=10)
    monkeypatch.setattr(ClassicChains, "run", noted)
    assert in_a_generation(2, time_limit=600) <= 8 < 15 <= in_a_generation(16, time_limit=600)
    assert in_a_generation(2, max_evaluations=10**6) == in_a_generation(16, max_evaluations=10**6)


def test_a_walker_goes_on_from_the_replica_that_ended_shortest():
    places = [[0, 0], [1, 0], [2, 0], [3, 0]]
    instance = jaxvrp.Instance(coordinates=places, demand=[0, 1, 1, 1], capacity=9)
    engine = Engine(instance, Budget(), jax.devices(), 1, Stopwatch())
    start = [[1], [2], [3]]
    state = initial_state(as_tours([start, start], 3), 3, walking=True, exact=False)
    ends = [[[2], [1, 3]], [[1, 2, 3]], [[1], [2, 3]]]
    results = [ChainResult(end, end, 1, np.ones(2), np.zeros(0)) for end in ends]
    shorter_but_infeasible = ChainResult([], [[1]], 1, np.ones(2), np.zeros(0))
    results.append(shorter_but_infeasible)
    walkers = Walkers(20, True, job_groups=[GroupId(walker=1, group=0)] * 4)
    state, _ = walkers.collect_results(engine, state, [job_of(1, start)] * 4, results)
    assert list(map(as_routes, state.tours)) == [start, [[1, 2, 3]]]


@pytest.mark.parametrize(
    ("has_skills", "customers", "scouts", "largest_job"),
    [(True, 60, 1, 60), (False, 60, 1, 40), (True, 60, 0, 40), (True, 90, 1, 60)],
)
def test_a_plan_with_skills_stays_whole_if_it_is_moderate_and_the_threads_allow(
    has_skills, customers, scouts, largest_job, monkeypatch
):
    town = jaxvrp.generate(customers, seed=1, route_size=4)
    fleet = [
        jaxvrp.Vehicle("van", capacity=town.capacity),
        jaxvrp.Vehicle("fridge van", capacity=town.capacity, skills=["chilled"], fixed_cost=1),
    ]
    skills = [["chilled"] * (has_skills and row % 3 == 1) for row in range(customers + 1)]
    fields = {name: getattr(town, name) for name in ("coordinates", "demand", "ready", "due")}
    day = jaxvrp.Instance(**fields, fleet=fleet, skills=skills)
    run = RichChains.run
    sizes = []

    def noted(chains, job):
        sizes.append(len(job.customers))
        return run(chains, job)

    monkeypatch.setattr(RichChains, "run", noted)
    ladder = Ladder(whole_up_to=0, part_size=40, scouts=scouts)
    stop = {"callback": lambda progress: progress.generation == 2, "only": "cheapest"}
    result = jaxvrp.solve(day, ladder, max_evaluations=10**6, **stop)
    assert jaxvrp.check(day, result.plan()).feasible
    assert max(sizes) <= largest_job and (max(sizes) == customers) == (largest_job == customers)
