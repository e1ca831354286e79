"""Files in every format version must stay readable. Add to tests/stored; never rewrite it."""

import shutil
from pathlib import Path

import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.search.engine import Engine

INSTANCE = jaxvrp.read(Path(__file__).parent / "stored/instance.txt")
SIZES = {"amosa": "chains=4,soft_limit=4,hard_limit=4", "hmpso": "population=4,archive=4"}


def small(name):
    return f"{name}:{SIZES.get(name, 'population=4')}"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored/1", tmp_path / "stored")


def test_a_result_opens_whole(stored):
    result = jaxvrp.Result.load(stored / "study/ladder/stored.0.json")
    assert (result.algorithm, result.evaluations, result.stops.customers) == ("ladder", 200, 12)
    for plan in result.front:
        assert jaxvrp.check(INSTANCE, plan).distance == pytest.approx(plan.distance)
        assert (
            plan.cost == pytest.approx(sum(duty.cost for duty in plan.duties)) and not plan.unserved
        )
    assert result.history[-1].points == result.points != []


def test_a_result_with_a_fleet_opens_whole():
    result = jaxvrp.Result.load(Path(__file__).parent / "stored/2/fleet.json")
    (plan,) = result.front
    assert (plan.cost, plan.duties[0].vehicle, list(plan.unserved)) == (70, "van", [2])
    assert result.stops.rules.fleet[0].max_day == 30


def test_a_study_resumes_without_repeating_its_run(stored):
    before = jaxvrp.Result.load(stored / "study/ladder/stored.0.json")
    study = jaxvrp.bench(INSTANCE, "ladder", out=stored / "study", seeds=1, max_evaluations=200)
    assert [run.seconds for run in study.runs] == [before.seconds]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_checkpoint_resumes(name, stored):
    seen, path = [], stored / f"{name}.checkpoint"
    result = jaxvrp.solve(
        INSTANCE, small(name), max_evaluations=600, checkpoint=path, callback=seen.append
    )
    assert seen[0].generation == 2 and result.evaluations == 600 and result.front


def test_a_stored_proof_is_made_again(tmp_path, monkeypatch):
    """An earlier release could store a wrong front as exhaustive."""
    pair = jaxvrp.Instance(coordinates=[[0, 0], [10, 0], [12, 0]], demand=[0, 1, 1], capacity=9)
    with monkeypatch.context() as wrongly:
        wrongly.setattr(Engine, "exact_front", lambda engine: [[(1,), (2,)]])
        assert jaxvrp.solve(pair, checkpoint=tmp_path / "run").points == [(2, 44)]
    assert jaxvrp.solve(pair, checkpoint=tmp_path / "run").points == [(1, 24)]
