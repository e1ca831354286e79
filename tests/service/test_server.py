"""Starting, guarding, killing and restarting the server."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from jaxvrp import InputError
from jaxvrp.service.pool import Task, WorkerPool
from jaxvrp.service.settings import ServerSettings
from scripts.helpers.service import RunningServer, wait_until
from tests.service.days import ENDLESS, QUICK, start_and_await_front

TOKEN = "a-long-enough-secret"
STORED_FOLDER = Path(__file__).parents[1] / "stored" / "server-1"


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"host": "0.0.0.0"}, "a token is required"),
        ({"host": "::"}, "a token is required"),
        ({"host": ""}, "a token is required"),
        ({"allowed_hosts": ("routes.example",)}, "a token is required"),
        ({"token": ""}, "only 0 characters"),
        ({"token": "with spaces in the token"}, "without spaces"),
        ({"allowed_origins": ("*",)}, "--allow-origin"),
        ({"max_time_limit": float("nan")}, "--max-time-limit"),
    ],
)
def test_unsafe_settings_are_refused(settings, expected):
    with pytest.raises(InputError, match=expected):
        ServerSettings(**settings)


def test_a_token_guards_all_but_health_and_the_description(tmp_path):
    options = "--token", TOKEN, "--allow-host", "routes.example", "--no-warm-up"
    page = "https://app.example"
    with RunningServer(tmp_path / "server", *options, "--allow-origin", page) as server:
        for header in "", "Bearer wrong", f"Bearer {TOKEN}x", "Bearer é":
            assert server.get("/v1/jobs", headers={"Authorization": header}).status_code == 401
        assert server.post("/", {}).status_code == 401
        for header in TOKEN, f"Bearer {TOKEN}":
            headers = {"Authorization": header, "Host": "routes.example", "Origin": page}
            answer = server.get("/v1/jobs", headers=headers)
            assert (answer.json(), answer.headers["Access-Control-Allow-Origin"]) == ([], page)
        assert server.get("/health").status_code == 200
        assert server.get("/openapi.json").json()["security"]

        port = server.url.rpartition(":")[2]
        with pytest.raises(RuntimeError, match="error: another server uses"):
            RunningServer(tmp_path / "other", "--folder", str(server.folder))
        with pytest.raises(RuntimeError, match=f"error: cannot listen on port {port}"):
            RunningServer(tmp_path / "other", "--port", port)
    assert TOKEN not in server.log.read_text()


def test_jobs_of_earlier_releases_open_and_old_ones_are_deleted(tmp_path):
    shutil.copytree(STORED_FOLDER, tmp_path / "server", copy_function=shutil.copy)
    [job_folder] = (tmp_path / "server" / "jobs").iterdir()
    job_folder.touch()
    outdated = shutil.copytree(job_folder, job_folder.with_name("20000101-000000-" + "0" * 16))
    os.utime(outdated, (0, 0))
    with RunningServer(tmp_path / "server", "--no-warm-up") as server:
        [listed] = server.get("/v1/jobs").json()
        job = server.get(f"/v1/jobs/{listed['id']}").json()
        assert job["plan"] == json.loads((job_folder / "plan.json").read_text())
        fetched = server.get(f"/v1/jobs/{listed['id']}/plans/{job['chosen']}").json()
        assert fetched["summary"]["cost"] == job["plan"]["summary"]["cost"]
    assert not outdated.exists()


@pytest.mark.long
def test_a_worker_that_dies_fails_only_its_own_job(server):
    running = start_and_await_front(server, ENDLESS)
    waiting = server.post("/v1/solve", QUICK).json()
    [worker] = server.searchers()
    worker.kill()
    failed = server.ended_job(running["id"])
    assert (failed["status"], failed["code"]) == ("failed", 1)
    assert server.ended_job(waiting["id"])["status"] == "done"

    [idle_worker] = server.searchers()
    idle_worker.kill()
    assert server.post("/v1/solve?wait=500", QUICK).json()["status"] == "done"


@pytest.mark.long
@pytest.mark.parametrize("kills", [False, True])
def test_jobs_survive_a_restart(server, kills):
    finished = server.post("/v1/solve?wait=500", QUICK).json()
    running = start_and_await_front(server, ENDLESS)
    waiting = server.post("/v1/solve", QUICK).json()
    workers = psutil.Process(server.process.pid).children()
    assert server.stop(kills) == (-9 if kills else 0)
    assert "Traceback" not in server.log.read_text()
    wait_until(lambda: all(map(has_ended, workers)))

    server.start()
    assert server.get(f"/v1/jobs/{finished['id']}").json() == finished
    wait_until(lambda: server.get(f"/v1/jobs/{running['id']}").json().get("front"))
    assert "plan" in server.post(f"/v1/jobs/{running['id']}/cancel?wait=500").json()
    assert server.ended_job(waiting["id"])["plan"] == finished["plan"]


def test_tasks_fail_while_no_worker_can_start_and_run_once_one_can(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError("Cannot allocate memory")

    with monkeypatch.context() as patch:
        patch.setattr("multiprocessing.context.SpawnProcess.start", refuse)
        pool = WorkerPool([tmp_path], max_queue=5, set_up=bool, warm_ups=[])
        pool.submit(failing := Task(bool, max_seconds=60))
        assert "cannot start a worker" in failing.outcome.exception(60).message
    try:
        pool.submit(working := Task(bool, max_seconds=60))
        assert working.outcome.result(60) is True
    finally:
        pool.close()


@pytest.mark.long
def test_a_cancellation_survives_a_restart(server):
    running = start_and_await_front(server, ENDLESS)
    [worker] = server.searchers()
    worker.suspend()  # so that it cannot end the job
    server.post(f"/v1/jobs/{running['id']}/cancel")
    server.stop()
    server.start()
    assert server.get(f"/v1/jobs/{running['id']}").json()["status"] == "cancelled"


@pytest.mark.long
def test_the_workers_warm_up(tmp_path):
    with RunningServer(tmp_path / "server") as server:
        assert not server.get("/health").json()["warm"]
        wait_until(lambda: server.get("/health").json()["warm"])
    assert "failed" not in server.log.read_text()


@pytest.mark.long
def test_schemathesis_finds_no_server_error(tmp_path):
    options = "--no-warm-up", "--speed", "30", "--max-time-limit", "1"
    with RunningServer(tmp_path / "server", *options) as server:
        server.post("/v1/solve?wait=500", QUICK)
        command = [str(Path(sys.executable).with_name("schemathesis")), "run"]
        command += [f"{server.url}/openapi.json", "--checks", "not_a_server_error", "--seed", "1"]
        command += ["--max-examples", "25", "--request-timeout", "500"]
        command += ["--suppress-health-check", "all"]
        environment = os.environ | {"NO_PROXY": "127.0.0.1"}
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout
        jobs = [server.ended_job(job["id"]) for job in server.get("/v1/jobs?limit=1000").json()]
    assert len(jobs) > 1
    assert [job for job in jobs if job.get("code") == 1] == []
    assert "Traceback" not in server.log.read_text()
