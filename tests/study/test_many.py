"""Many instances at once: on the host, as sets of arrays, and as one batch."""

import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Instance, batch
from jaxvrp.formats.sets import StackedSet
from jaxvrp.study import many, workers
from tests import plain
from tests.fleet import judge

QUICKLY = {"max_evaluations": 1500, "threads": 1}
ON_LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
ON_LOOPBACK |= {
    "n_workers": 1,
    "threads_per_worker": 1,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def days():
    return [
        *(jaxvrp.generate(n, seed=n) for n in (12, 25, 18)),
        judge.random_day(3, ["costs"], 12).instance,
    ]


def plans(results):
    return [[plan.routes for plan in result.front] for result in results]


@pytest.mark.long
def test_a_result_depends_on_its_instance_and_the_seed_alone(days):
    alone = [jaxvrp.solve(day, seed=4, **QUICKLY) for day in days]
    together = jaxvrp.solve_many(days[::-1], seed=4, **QUICKLY | {"threads": 2})
    assert plans(together) == plans(alone)[::-1]
    assert together.costs.tolist() == [result.front[-1].cost for result in alone[::-1]]
    assert batch.decode(together.tours) == [result.front[-1].routes for result in together]


@pytest.mark.long
def test_a_script_needs_no_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from jaxvrp import *\nprint(solve_many([generate(3)] * 2, threads=2).costs.min() > 0)"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "True\n"


def test_a_bad_instance_is_reported_in_its_place(days):
    too_heavy = Instance(coordinates=[[0, 0], [1, 1]], demand=[0, 9], capacity=1, name="heavy")
    first, missing, heavy, last = jaxvrp.solve_many(
        [days[0], "nowhere.txt", too_heavy, days[0]], **QUICKLY
    )
    assert first.points == last.points != []
    assert (missing.stop_reason, heavy.front, heavy.stops.name) == ("failed", [], "heavy")
    assert "no file nowhere.txt" in missing.message and "9" in heavy.message


def test_a_run_resumes_from_its_folder_in_any_order(days, tmp_path, monkeypatch):
    first = jaxvrp.solve_many(days[:2], out=tmp_path, **QUICKLY)
    solved = []
    run_job = workers.run_job

    def note_and_run(job):
        solved.append(job.instance)
        return run_job(job)

    monkeypatch.setattr(workers, "run_job", note_and_run)
    again = jaxvrp.solve_many(days[2::-1], out=tmp_path, **QUICKLY)
    assert solved == [days[2]] and plans(again[:0:-1]) == plans(first)
    with pytest.raises(InputError, match="max_evaluations"):
        jaxvrp.solve_many(days, out=tmp_path, max_evaluations=7)


@pytest.mark.long
def test_a_gpu_takes_the_plain_instances_in_batches(days, monkeypatch):
    monkeypatch.setattr(many, "is_accelerator", lambda device: True)
    results = jaxvrp.solve_many(days, only="cheapest", **QUICKLY)
    assert ["batch" in result.message for result in results] == [True, True, True, False]
    assert all(
        jaxvrp.check(day, result.plan()).feasible for day, result in zip(days, results, strict=True)
    )
    assert plans(jaxvrp.solve_many(days[2:3], only="cheapest", **QUICKLY)) == plans(results[2:3])


@pytest.mark.long
def test_dasks_workers_share_the_instances(days):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(**ON_LOOPBACK) as client:
        results = jaxvrp.solve_many(days[:2], client=client, max_evaluations=1500)
    assert plans(results) == plans(jaxvrp.solve_many(days[:2], **QUICKLY))


LINE = [[0, 0], [1, 0], [2, 0], [3, 0]]
THIRDS = np.float32([1, 1, 1]) / 3
# The arrays of one instance, and the cost of its cheapest plan.
SETS = {
    "ours": ({"coordinates": LINE, "demand": [0, 1, 1, 1], "capacity": 2, "vehicles": 2}, 8),
    "CVRP": ({"depot": LINE[0], "locs": LINE[1:], "demand": [1, 1, 1], "capacity": 2}, 8),
    "shares": ({"depot": LINE[0], "locs": LINE[1:], "demand": THIRDS, "capacity": [3]}, 6),
    "CVRPTW": (
        {"depot": LINE[0], "locs": LINE[1:], "demand": [1, 1, 1], "capacity": 9}
        | {"time_windows": [[0, 99], [0, 1], [0, 99], [0, 3]], "durations": [0, 5, 0, 0]},
        8,
    ),
    "full": ({"locs": LINE, "demand_linehaul": THIRDS}, 6),
    "with the depot's": ({"locs": LINE, "demand_linehaul": [0, *THIRDS], "open_route": [True]}, 3),
    "a limit": (
        {"locs": LINE, "demand_linehaul": THIRDS, "open_route": [1], "distance_limit": [2]},
        None,
    ),
    "slow": (
        {"locs": LINE, "demand_linehaul": THIRDS, "speed": [0.5], "time_windows": [[0, 11]] * 4},
        None,
    ),
    "backhauls last": (
        {
            "locs": LINE,
            "demand_linehaul": [0, 0.5, 0],
            "demand_backhaul": [0.2, 0, 0.2],
            "open_route": [1],
        },
        4,
    ),
    "mixed backhauls": (
        {
            "locs": LINE,
            "demand_linehaul": [0, 0.5, 0],
            "demand_backhaul": [0.2, 0, 0.2],
            "open_route": [1],
        }
        | {"backhaul_class": [2]},
        3,
    ),
}


@pytest.mark.parametrize("name", SETS)
def test_a_set_means_what_it_does_to_its_makers(name, tmp_path):
    arrays, cost = SETS[name]
    np.savez(tmp_path / "set.npz", **{key: [array] * 2 for key, array in arrays.items()})
    results = jaxvrp.solve_many(tmp_path / "set.npz", threads=1)
    assert results.costs.tolist() == pytest.approx([cost or np.nan] * 2, nan_ok=True)
    results.save_arrays(tmp_path / "out.npz")
    assert np.array_equal(np.load(tmp_path / "out.npz")["tours"], results.tours)


@pytest.mark.parametrize(("depots", "cost"), [(1, 20 + 4), (2, 2 + 4)])
def test_the_first_places_of_routefinders_set_are_its_depots(depots, cost):
    places = [*[[0, 0], [9, 0]][:depots], [2, 0], [10, 0]]
    arrays = {"locs": [places], "demand_linehaul": [[0.75, 0.75]], "num_depots": [[depots]]}
    assert jaxvrp.solve_many(arrays, **QUICKLY).costs.tolist() == [cost]


def test_a_reordered_set_is_not_solved_again_but_a_truncated_result_is(tmp_path):
    arrays = {"coordinates": [[[0, 0], [x, 0]] for x in (1, 2, 3)], "demand": [[0, 1]] * 3}
    jaxvrp.solve_many(arrays | {"capacity": 1}, out=tmp_path, **QUICKLY)
    cut, *whole = files = sorted(tmp_path.glob("*/*.json"))
    cut.write_text(cut.read_text()[:100])
    written = [file.stat().st_mtime_ns for file in whole]
    reordered = {key: values[::-1] for key, values in arrays.items()}
    results = jaxvrp.solve_many(reordered | {"capacity": 1}, out=tmp_path, **QUICKLY)
    assert results.costs.tolist() == [6, 4, 2]
    assert [result.stops.name for result in results] == ["0", "1", "2"]
    assert sorted(tmp_path.glob("*/*.json")) == files and jaxvrp.Result.load(cut).front
    assert [file.stat().st_mtime_ns for file in whole] == written


def test_shares_of_the_capacity_are_made_whole():
    shares = np.float32([[7, 9, 1]]) / np.float32(37)
    instance = StackedSet({"locs": [LINE], "demand_linehaul": shares}).instance(0)
    assert (instance.demand.tolist(), instance.capacity, instance.rules) == ([0, 7, 9, 1], 37, None)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"locs": [LINE], "prize": [[1] * 4], "max_length": [2]}, "the orienteering problem"),
        ({"locs": [LINE]}, "no demands"),
        ({"loc": [LINE], "depot": [[0, 0]], "demand": [[1] * 4]}, "unknown array 'loc'"),
        ({"coordinates": [LINE], "demand": [[0] * 4] * 2}, "equally many"),
        ({"coordinates": [LINE], "demands": [[0] * 4]}, "unknown array 'demands'"),
        ({"coordinates": np.array([{"run": "me"}])}, "allow_pickle"),
    ],
)
def test_a_set_that_cannot_be_stated_is_refused(arrays, words, tmp_path):
    np.savez(tmp_path / "set.npz", **arrays)
    with pytest.raises(InputError, match=words):
        jaxvrp.solve_many(tmp_path / "set.npz")


@pytest.mark.long
def test_a_whole_search_under_vmap_finds_the_shortest_plans_of_tiny_days():
    tiny = [plain.random_instance(seed, 4 + seed % 5) for seed in range(6)]
    tiny.append(Instance(coordinates=LINE, demand=[0, 2, 2, 2], capacity=3, vehicles=2))
    keys = jax.random.split(jax.random.key(0), len(tiny))
    tours = jax.jit(jax.vmap(lambda one, key: batch.solve(one, key, 600)))(
        batch.problem(tiny), keys
    )
    assert tours.any(axis=1).tolist() == [True] * 6 + [False]
    for day, routes in zip(tiny[:6], batch.decode(tours), strict=False):
        assert plain.feasible(day, routes)
        assert plain.length(day, routes) == pytest.approx(jaxvrp.solve(day).points[-1][1])
