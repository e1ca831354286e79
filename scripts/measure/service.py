"""Measure the HTTP service, and rewrite its table in docs/programs.md.

    python -m scripts.measure.service

It times warm requests beyond their time limit. It then sends jobs from several clients, while it
kills a worker and later the whole server, and counts how the jobs end.
"""

import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import requests

from scripts.helpers.service import RunningServer, wait_until
from scripts.helpers.tables import Table, rewrite_tables

STOPS = 50
TIME_LIMIT = 0.5
TIMED_REQUESTS = 20
CLIENTS = 8
JOBS = 200
JOB_EVALUATIONS = 20_000
# What happens once so many jobs have ended.
KILL_WORKER_AFTER = 20
KILL_SERVER_AFTER = 40
MEASURE_MEMORY_AFTER = 80


def random_stops(seed: int) -> list[dict[str, Any]]:
    """Return a depot and stops with windows of three hours, as JSON records."""
    rng = np.random.default_rng(seed)
    stops = [{"id": "depot", "lat": 52.1, "lon": 5.1, "demand": 0, "ready": 360, "due": 1200}]
    for number in range(1, STOPS + 1):
        ready = int(rng.integers(420, 840))
        position = {"lat": rng.uniform(52, 52.2), "lon": rng.uniform(5, 5.2)}
        needs = {"demand": int(rng.integers(1, 9)), "ready": ready, "due": ready + 180}
        stops.append({"id": f"S{number}"} | position | needs)
    return stops


def classic_request(seed: int) -> dict[str, Any]:
    """Return a request for identical vehicles."""
    return {"problem": {"stops": random_stops(seed)}, "options": {"capacity": 60}}


def rich_request(seed: int) -> dict[str, Any]:
    """Return a request with a limit on the working day, and a lunch break."""
    rules = {"capacity": 60, "max_day": "8h", "breaks": ["30min@690-810"]}
    return classic_request(seed) | {"options": rules}


def vroom_request(seed: int) -> dict[str, Any]:
    """Return the stops of `classic_request` in VROOM's format."""
    depot, *stops = random_stops(seed)
    home = [depot["lon"], depot["lat"]]
    vehicles = [{"id": number, "start": home, "end": home, "capacity": [60]} for number in range(6)]
    jobs = [
        {
            "id": number,
            "location": [stop["lon"], stop["lat"]],
            "delivery": [stop["demand"]],
            "time_windows": [[60 * stop["ready"], 60 * stop["due"]]],
        }
        for number, stop in enumerate(stops)
    ]
    return {"vehicles": vehicles, "jobs": jobs, "options": {"l": TIME_LIMIT}}


def overhead(server: RunningServer, path: str, bodies: list[dict[str, Any]]) -> str:
    """Return the median and the longest time by which answers come after the time limit."""
    seconds = []
    for body in bodies:
        start_time = time.perf_counter()
        answer = server.post(path, body).json()
        seconds.append(time.perf_counter() - start_time - TIME_LIMIT)
        assert answer.get("plan", answer)["routes"], answer
    return f"median {statistics.median(seconds):.2f} s, at most {max(seconds):.2f} s"


def overhead_rows(folder: Path) -> Table:
    """Time warm requests of each kind."""
    seeds = range(TIMED_REQUESTS)
    limit = {"time_limit": TIME_LIMIT}
    kinds = {
        "identical vehicles": ("/v1/solve?wait=60", [classic_request(n) | limit for n in seeds]),
        "fleet rules": ("/v1/solve?wait=60", [rich_request(n) | limit for n in seeds]),
        "VROOM's protocol": ("/", list(map(vroom_request, seeds))),
    }
    with RunningServer(folder, "--speed", "30") as server:
        wait_until(lambda: server.get("/health").json()["warm"])
        return [
            [f"Time beyond the limit, {STOPS} stops, {name}", overhead(server, path, bodies)]
            for name, (path, bodies) in kinds.items()
        ]


def run_job(server: RunningServer, seed: int, statuses: list[str]) -> None:
    """Send a job and wait for its end, like a client that tries again while the server is down."""
    body = (rich_request if seed % 2 else classic_request)(seed)

    def answer_or_none(method: str, path: str, body: Any = None) -> Any:
        try:
            return server.request(method, path, body).json()
        except requests.RequestException:
            return None

    def ended_job() -> Any:
        job = answer_or_none("GET", f"/v1/jobs/{job_id}?wait=60")
        return job if job and job["status"] not in ("queued", "running") else None

    body["max_evaluations"] = JOB_EVALUATIONS
    job_id = wait_until(lambda: answer_or_none("POST", "/v1/solve", body))["id"]
    job = wait_until(ended_job)
    assert ("plan" in job) != ("error" in job), job
    statuses.append(job["status"])


def megabytes(server: RunningServer) -> int:
    """Return the memory of the server and its workers."""
    main = psutil.Process(server.process.pid)
    return round(sum(process.memory_info().rss for process in (main, *main.children())) / 1e6)


def load_rows(folder: Path) -> Table:
    """Send many jobs through failures."""
    statuses: list[str] = []
    with (
        RunningServer(folder, "--speed", "30", "--workers", "2") as server,
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        runs = [clients.submit(run_job, server, seed, statuses) for seed in range(JOBS)]
        wait_until(lambda: len(statuses) >= KILL_WORKER_AFTER)
        server.searchers()[0].kill()
        wait_until(lambda: len(statuses) >= KILL_SERVER_AFTER)
        server.stop(kills=True)
        server.start()
        wait_until(lambda: len(statuses) >= MEASURE_MEMORY_AFTER)
        early_memory = megabytes(server)
        wait_until(lambda: len(statuses) >= JOBS - CLIENTS)  # the workers are not idle yet
        late_memory = megabytes(server)
        for run in runs:
            run.result()
    ends = ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())
    return [
        [f"{JOBS} jobs from {CLIENTS} clients, with a worker and then the server killed", ends],
        [
            f"Memory of all processes, after {MEASURE_MEMORY_AFTER} and {JOBS - CLIENTS} jobs",
            f"{early_memory} MB and {late_memory} MB",
        ],
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = overhead_rows(Path(folder) / "timed") + load_rows(Path(folder) / "loaded")
    rewrite_tables("programs.md", {"service": [["Measure", "Result"], *rows]})


if __name__ == "__main__":
    main()
