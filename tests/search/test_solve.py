import json
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Result
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.archive import Archive
from jaxvrp.search.classic.backend import ClassicBackend
from tests import plain

INSTANCE = plain.random_instance(0)
QUICK = {"algorithm": jaxvrp.MOEAD(population=24, local_search=False), "max_evaluations": 240}


def test_every_way_of_importing_works_and_changes_no_setting():
    program = (
        "import jax; before = dict(jax.config.values)\n"
        "import jaxvrp.solve; from jaxvrp import solve; from jaxvrp.solve import solve as same\n"
        "assert jaxvrp.solve is solve is same and callable(solve)\n"
        "[getattr(jaxvrp, name) for name in jaxvrp.__all__]\n"
        "assert all(jax.config.values[name] == value for name, value in before.items())"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_archive_believes_only_its_own_recount():
    archive = Archive(INSTANCE, ClassicBackend(INSTANCE, jax.devices()))
    alone = [[customer] for customer in range(1, 13)]
    archive.offer(as_tours([[list(range(1, 13))], alone], 12), np.float32([[1, 1], [2, 2]]))
    assert [entry[:2] for entry in archive.entries] == [
        (12, pytest.approx(plain.length(INSTANCE, alone)))
    ]


def test_a_callback_sees_each_generation_and_can_stop():
    seen = []
    result = jaxvrp.solve(INSTANCE, **QUICK, callback=lambda p: seen.append(p) or p.generation == 3)
    assert [(p.generation, p.evaluations) for p in seen] == [(0, 24), (1, 48), (2, 72), (3, 96)]
    assert (result.stop_reason, result.front) == ("callback", seen[-1].front)
    assert result.history[-1].points == result.points


def test_an_interrupt_returns_the_result():
    def interrupt(_):
        raise KeyboardInterrupt

    result = jaxvrp.solve(INSTANCE, **QUICK, callback=interrupt)
    assert result.interrupted and result.front


def test_a_bar_shows_only_when_wanted(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    jaxvrp.solve(INSTANCE, **QUICK)
    assert "vehicles / distance" not in capsys.readouterr().err
    jaxvrp.solve(INSTANCE, **QUICK, progress=True)
    assert "vehicles / distance" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seed": -1}, "seed must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"device": "gup"}, "did you mean 'gpu'"),
        ({"initial": [[1, 2]]}, "(?s)initial plan 1 .*customer 3 is not served"),
        ({"initial": [1, 2]}, "a list of routes"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        jaxvrp.solve(INSTANCE, **QUICK, **options)


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="there is a GPU")
def test_a_missing_gpu_is_never_replaced_in_silence():
    with pytest.raises(InputError, match=r"no GPU.*pip install"):
        jaxvrp.solve(INSTANCE, **QUICK, device="gpu")


def test_a_warm_start_may_arrive_exactly_on_time(tmp_path):
    instance = jaxvrp.Instance(
        distance=[[0, 0.1, 9], [9, 0, 0.2], [1, 9, 0]],
        demand=[0, 1, 1],
        capacity=2,
        due=[99, 0.1, 0.3],
    )
    first = jaxvrp.solve(instance)
    first.save(tmp_path / "front.json")
    for initial in (
        first,
        first.front,
        first.front[0],
        [[1, 2]],
        [[[1, 2]]],
        tmp_path / "front.json",
    ):
        assert jaxvrp.solve(instance, "moead", max_evaluations=1, initial=initial).points == [
            (1, 1.3)
        ]


def test_a_result_survives_saving(hostile, tmp_path):
    hostile.save(tmp_path / "front.json")
    loaded = Result.load(tmp_path / "front.json")
    assert loaded == hostile
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "front.json").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["again.json", "front.json"]


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 99}, "format version 99"), ({"stops": None}, "not a whole jaxvrp result")],
)
def test_a_newer_or_damaged_result_is_refused(hostile, tmp_path, change, words):
    hostile.save(path := tmp_path / "front.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=words):
        Result.load(path)


@pytest.mark.parametrize(
    ("change", "damage", "words"),
    [
        ({"instance": plain.random_instance(1)}, None, "another instance"),
        ({"seed": 1}, None, "its seed is 0, not 1"),
        ({"max_evaluations": 999}, None, "its max_evaluations is 240, not 999"),
        ({"algorithm": "biea"}, None, "its algorithm is moead, not biea"),
        ({}, lambda content: content[:-1], "damaged"),
        (
            {},
            lambda content: content.replace(b'"evaluations": 240', b'"evaluations": 140'),
            "damaged",
        ),
        ({}, lambda content: b"", "damaged"),
    ],
)
def test_a_foreign_or_damaged_checkpoint_is_left_untouched(tmp_path, change, damage, words):
    run = QUICK | {"instance": INSTANCE, "checkpoint": tmp_path / "run"}
    jaxvrp.solve(**run)
    content = (damage or bytes)(run["checkpoint"].read_bytes())
    run["checkpoint"].write_bytes(content)
    with pytest.raises(InputError, match=words):
        jaxvrp.solve(**run | change)
    assert run["checkpoint"].read_bytes() == content


def test_a_failed_write_leaves_the_old_file(hostile, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "front.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        hostile.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
