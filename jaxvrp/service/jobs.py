"""The jobs of the service, and the folder in which they are kept.

Each job has a folder of its own:

| File | Holds |
| --- | --- |
| `job.json` | The job's record: its status, progress, front and any error |
| `request.json` | The request, until the job has ended |
| `result.json` | The result, as `solve --out` writes it |
| `plan.json` | The chosen plan |

Only the jobs that have not ended are in memory. A restarted server runs those again.
"""

import json
import logging
import re
import secrets
import shutil
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import write_atomically
from jaxvrp.service.errors import Code, ServiceError, refusal
from jaxvrp.service.pool import ServerStoppingError, Task, TaskCancelledError, WorkerPool
from jaxvrp.service.settings import ServerSettings
from jaxvrp.service.tasks import PLAN_FILE, REQUEST_FILE, RESULT_FILE

JOB_FORMAT = 1
RECORD_FILE = "job.json"
CANCELLED_FILE = "cancelled"
CANCELLED_EARLY = {"status": "cancelled", "front": [], "message": "Cancelled, without a plan."}
JOB_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{16}", re.ASCII)  # ids sort by their time of creation
UNFINISHED = "queued", "running"
MAX_STARTS = 3  # a job fails after so many interrupted runs, since it may be crashing the server
SECONDS_PER_DAY = 86_400
SECONDS_BETWEEN_PURGES = 3600

Record = dict[str, Any]
logger = logging.getLogger("jaxvrp")


@dataclass
class _ActiveJob:
    record: Record  # it is replaced and never changed, since other threads read it
    task: Task
    ended: Future[None] = field(default_factory=Future)


class Jobs:
    """The service's jobs. Creating this queues the jobs that an earlier server left unfinished.

    `searches` has the function that runs each kind of job.
    """

    def __init__(
        self,
        settings: ServerSettings,
        pool: WorkerPool,
        searches: Mapping[str, Callable[..., Record]],
    ) -> None:
        self._searches = searches
        self._settings = settings
        self._pool = pool
        self._folder = settings.folder / "jobs"
        self._folder.mkdir(exist_ok=True)
        self._active: dict[str, _ActiveJob] = {}
        for job_id in self._stored_ids():
            if (self._folder / job_id / REQUEST_FILE).exists():
                self._resume(job_id)
        self._purge()

    def submit(self, kind: str, request: dict[str, Any]) -> str:
        """Store a job, queue it, and return its id."""
        self._pool.require_room()
        if time.monotonic() > self._purged_at + SECONDS_BETWEEN_PURGES:
            self._purge()
        job_id = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}{secrets.token_hex(5)}"
        record = {"format": JOB_FORMAT, "id": job_id, "kind": kind, "status": "queued"}
        record |= {"created": _timestamp(), "starts": 0}
        try:
            (self._folder / job_id).mkdir()
            write_atomically(self._folder / job_id / REQUEST_FILE, json.dumps(request))
            self._write(record)
        except (OSError, InputError) as error:
            logger.error("A job cannot be stored: %s", error)
            shutil.rmtree(self._folder / job_id, ignore_errors=True)
            message = "the server cannot store the job; its log says why"
            raise ServiceError(Code.INTERNAL, message, HTTPStatus.INSUFFICIENT_STORAGE) from None
        try:
            self._queue(record)
        except ServerStoppingError:  # the client will send it again
            shutil.rmtree(self._folder / job_id, ignore_errors=True)
            raise
        return job_id

    def record(self, job_id: str) -> Record:
        """Return a job's record, without its plan."""
        if job := self._active.get(job_id):
            return job.record
        record = self._read(job_id) if JOB_ID.fullmatch(job_id) else None
        if record is None:
            raise refusal(
                HTTPStatus.NOT_FOUND,
                f"there is no job {quoted(job_id)}; jobs are kept for "
                f"{self._settings.keep_days:g} days",
            )
        return record

    def with_plan(self, job_id: str) -> Record:
        """Return a job's record, with the chosen plan if it has one."""
        record = self.record(job_id)
        if record["status"] in UNFINISHED:
            return record
        try:
            return record | {"plan": json.loads((self._folder / job_id / PLAN_FILE).read_bytes())}
        except FileNotFoundError:
            return record

    def result_file(self, job_id: str) -> Path:
        """Return the file with a job's result."""
        status = self.record(job_id)["status"]
        path = self._folder / job_id / RESULT_FILE
        if status in UNFINISHED:
            message = f"the job is {status}; wait for it to end, or cancel it to get its best plans"
            raise refusal(HTTPStatus.CONFLICT, message)
        if not (self.record(job_id).get("front") and path.exists()):
            raise refusal(HTTPStatus.CONFLICT, f"the job has no plans; its status is {status!r}")
        return path

    def newest(self, count: int) -> list[Record]:
        """Return the records of the newest jobs, the newest first."""
        job_ids = self._stored_ids()[::-1][:count]
        records = (
            job.record if (job := self._active.get(job_id)) else self._read(job_id)
            for job_id in job_ids
        )
        return [record for record in records if record]

    def ending(self, job_id: str) -> Future[None] | None:
        """Return a future that completes when the job ends, or None if it has ended."""
        job = self._active.get(job_id)
        return job.ended if job else None

    def cancel(self, job_id: str) -> None:
        """Stop a job, which keeps the best plans so far. A job that has ended stays as it is."""
        if job := self._active.get(job_id):
            with suppress(OSError):  # the mark keeps a restarted server from running the job again
                (self._folder / job_id / CANCELLED_FILE).touch()
            self._pool.cancel(job.task)

    def delete(self, job_id: str) -> None:
        """Delete a job that has ended."""
        status = self.record(job_id)["status"]
        if status in UNFINISHED:
            raise refusal(HTTPStatus.CONFLICT, f"the job is {status}; cancel it first")
        self._active.pop(job_id, None)
        shutil.rmtree(self._folder / job_id, ignore_errors=True)

    def _queue(self, record: Record) -> None:
        job_id = record["id"]
        search = partial(self._searches[record["kind"]], self._settings, self._folder / job_id)
        task = Task(
            search,
            max_seconds=self._settings.max_search_seconds,
            on_start=partial(self._note_start, job_id),
            on_progress=partial(self._update, job_id),
        )
        job = _ActiveJob(record, task)
        job.ended.set_running_or_notify_cancel()  # so that a waiting client cannot cancel it
        self._active[job_id] = job
        task.outcome.add_done_callback(partial(self._note_end, job))
        self._pool.submit(task)

    def _update(self, job_id: str, changes: Record) -> None:
        job = self._active[job_id]
        job.record = job.record | changes

    def _note_start(self, job_id: str) -> None:
        starts = self._active[job_id].record["starts"] + 1
        self._update(job_id, {"status": "running", "started": _timestamp(), "starts": starts})
        self._write_or_log(self._active[job_id].record)

    def _note_end(self, job: _ActiveJob, outcome: Future[Record]) -> None:
        error = outcome.exception()
        if not isinstance(error, ServerStoppingError):  # the next server will run it again
            job.record = job.record | _ending_of(outcome) | {"ended": _timestamp()}
            if self._store_ended(job.record):  # otherwise the record must stay in memory
                self._active.pop(job.record["id"], None)
        job.ended.set_result(None)

    def _store_ended(self, record: Record) -> bool:
        is_stored = self._write_or_log(record)
        if is_stored:
            (self._folder / record["id"] / REQUEST_FILE).unlink(missing_ok=True)
        return is_stored

    def _resume(self, job_id: str) -> None:
        record = self._read(job_id)
        if record is None or record["status"] not in UNFINISHED:
            return
        if (self._folder / job_id / CANCELLED_FILE).exists():
            self._store_ended(record | CANCELLED_EARLY | {"ended": _timestamp()})
        elif record["starts"] < MAX_STARTS:
            self._queue(record | {"status": "queued"})
        else:
            message = f"the server stopped {MAX_STARTS} times while this job ran"
            failure = ServiceError(Code.INTERNAL, message).as_json()
            self._store_ended(record | failure | {"status": "failed", "ended": _timestamp()})

    def _purge(self) -> None:
        """Delete the jobs that ended longer ago than they are kept."""
        self._purged_at = time.monotonic()
        oldest_kept = time.time() - self._settings.keep_days * SECONDS_PER_DAY
        for job_id in self._stored_ids():
            folder = self._folder / job_id
            with suppress(OSError):  # a client may be deleting it
                if job_id not in self._active and folder.stat().st_mtime < oldest_kept:
                    shutil.rmtree(folder)

    def _stored_ids(self) -> list[str]:
        return sorted(path.name for path in self._folder.iterdir() if JOB_ID.fullmatch(path.name))

    def _read(self, job_id: str) -> Record | None:
        """Return a stored record, or None if it is missing or cannot be used."""
        path = self._folder / job_id / RECORD_FILE
        try:
            record = json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            record = None
        if not isinstance(record, dict) or record.get("format") != JOB_FORMAT:
            logger.warning("%s is damaged, or from a newer jaxvrp, and is skipped.", path)
            return None
        return record

    def _write(self, record: Record) -> None:
        write_atomically(self._folder / record["id"] / RECORD_FILE, json.dumps(record))

    def _write_or_log(self, record: Record) -> bool:
        try:
            self._write(record)
        except InputError as error:
            logger.error("A job's record cannot be stored: %s", error)
            return False
        return True


def _ending_of(outcome: Future[Record]) -> Record:
    """Return the fields of a record that say how its task ended."""
    try:
        return outcome.result()
    except TaskCancelledError:
        return CANCELLED_EARLY
    except ServiceError as error:
        return {"status": "failed", "front": []} | error.as_json()
    except Exception as error:
        logger.exception("A job failed in the server.")
        return {"status": "failed"} | ServiceError(Code.INTERNAL, type(error).__name__).as_json()


def _timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
