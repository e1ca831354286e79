"""A real `jaxvrp serve` process on loopback, for tests and measurements."""

import csv
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
import requests

ANSWER_SECONDS = 600  # long enough for a first search to compile


class RunningServer:
    """A server with its own folder. Use it in a `with` block, which stops it in the end."""

    def __init__(self, folder: Path, *options: str) -> None:
        self.folder = folder
        self.log = folder.with_suffix(".log")
        self._options = options
        self._port = "0"
        self.start()

    def start(self) -> None:
        """Start the server, on the same port as before if it has run already."""
        command = [sys.executable, "-m", "jaxvrp", "serve", "--folder", str(self.folder)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--port", self._port, *self._options], stderr=log
            )
        wait_until(lambda: "Ctrl-C" in self.log.read_text() or self.process.poll() is not None)
        _, has_started, rest = self.log.read_text().partition("Listening on ")
        if not has_started:
            raise RuntimeError(self.log.read_text())
        self.url = rest.split()[0]
        self.board_url = rest.partition("board is at ")[2].split()[0]
        self._port = self.url.rpartition(":")[2]

    def stop(self, kills: bool = False) -> int:
        """End the server by SIGTERM or by SIGKILL, and return its exit status."""
        if kills:
            self.process.kill()
        else:
            self.process.terminate()
        return self.process.wait(ANSWER_SECONDS)

    def __enter__(self) -> "RunningServer":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def request(self, method: str, path: str, body: Any = None, **keywords: Any) -> Any:
        """Send a request, with the body as JSON, and return the response."""
        with requests.Session() as session:
            session.trust_env = False  # no proxy
            return session.request(
                method, self.url + path, json=body, timeout=ANSWER_SECONDS, **keywords
            )

    def get(self, path: str, **keywords: Any) -> Any:
        """Return the response to a GET request."""
        return self.request("GET", path, **keywords)

    def post(self, path: str, body: Any = None, **keywords: Any) -> Any:
        """Return the response to a POST request."""
        return self.request("POST", path, body, **keywords)

    def ended_job(self, job_id: str) -> dict[str, Any]:
        """Wait for a job to end, and return it."""
        return self.get(f"/v1/jobs/{job_id}?wait={ANSWER_SECONDS - 1}").json()

    def searchers(self) -> list[psutil.Process]:
        """Return the worker processes that run searches. Each works in a numbered folder."""
        children = psutil.Process(self.process.pid).children()
        folders = {child: Path(child.cwd()).name for child in children}
        return [child for child, name in folders.items() if name.startswith("searcher")]


class BoardClient:
    """Calls the routes of the board's page, by default for the day on the server's command line."""

    def __init__(self, server: RunningServer, day_id: str = "") -> None:
        self.server = server
        self.path = f"/board/days/{day_id or server.board_url.partition('#')[2]}"
        self.day = self._fetch_day()

    def try_to(self, **action: Any) -> Any:
        """Send an action, and return the response."""
        body = {"revision": self.day["revision"], "action": action}
        answer = self.server.post(f"{self.path}/actions", body)
        if answer.ok:
            self.day = answer.json()
        return answer

    def act(self, **action: Any) -> None:
        """Send an action that must succeed."""
        answer = self.try_to(**action)
        if not answer.ok:
            raise RuntimeError(answer.text)

    def view(self) -> dict[str, Any]:
        """Return what the page shows of the plan."""
        return self.server.get(f"{self.path}/plan").json()

    def solve(self, seconds: float) -> None:
        """Solve the day, and put the recommended plan on the board."""
        self.act(type="solve", seconds=seconds)
        self.act(type="pick", number=self.server.ended_job(self.day["solve"]["id"])["chosen"])

    def replan(self, seconds: float) -> None:
        """Re-plan, and wait for the new plan."""
        self.act(type="replan", seconds=seconds)
        self.await_replan()

    def await_replan(self) -> None:
        """Wait until no re-plan is running, and raise if it has failed."""
        wait_until(lambda: not self._fetch_day()["replan"])
        self.day = self._fetch_day()
        if self.day["replanError"]:
            raise RuntimeError(self.day["replanError"])

    def _fetch_day(self) -> dict[str, Any]:
        return self.server.get(self.path).json()


def wait_until(condition: Callable[[], Any]) -> Any:
    """Return the condition's first true value."""
    deadline = time.monotonic() + ANSWER_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never held")
        time.sleep(0.02)
    return value


def records_of(path: Path | str) -> list[dict[str, str]]:
    """Return the rows of a CSV file as JSON records."""
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
