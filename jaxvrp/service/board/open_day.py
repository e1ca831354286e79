"""A day while one request works on it."""

from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import Request

from jaxvrp.service.board import tasks
from jaxvrp.service.board.blobs import digest_of_json
from jaxvrp.service.board.records import DayUpdates, PlanVersion, StartedSearch
from jaxvrp.service.board.view import NO_COST_CHANGE
from jaxvrp.service.errors import ServiceError, refusal
from jaxvrp.service.jobs import UNFINISHED, Record
from jaxvrp.service.running import Service, run_for_client

MAX_VERSIONS = 200  # how far undo can go back
PASSING_STATUSES = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.SERVICE_UNAVAILABLE,
)


def mistake(message: str) -> ServiceError:
    """Return the error for something that the planner cannot do at present."""
    return refusal(HTTPStatus.BAD_REQUEST, message)


class OpenDay:
    """A day, with the means to change it. Nothing is stored before `save`."""

    def __init__(self, day_id: str, service: Service, request: Request) -> None:
        self.service = service
        self.day = service.days.load(day_id)
        self.blobs = service.days.blobs(self.day)
        self._request = request

    @property
    def version(self) -> PlanVersion:
        """The version of the plan that is shown."""
        if self.day.version is None:
            raise mistake("This day has no plan yet. Solve it first.")
        return self.day.version

    async def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the result of a function of `tasks`, which gets the day's files first."""
        files = tasks.DayFiles(self.blobs, self.service.settings)
        task = partial(tasks.run_for_planner, function, (files, *arguments))
        return await run_for_client(self._request, self.service.checkers, task)

    def save(self) -> None:
        """Store the day."""
        self.service.days.save(self.day)

    def require_no_replan(self) -> None:
        """Refuse a change to the plan while a search is about to replace it."""
        if self.day.replan:
            raise mistake("The plan is being optimised. Wait for that, or press Stop.")

    def add_version(self, version: PlanVersion) -> None:
        """Show a new version. It replaces whatever was undone."""
        self.require_no_replan()
        day = self.day
        day.versions = [*day.versions[: day.position + 1], version][-MAX_VERSIONS:]
        day.position = len(day.versions) - 1
        day.replan_error = ""

    def change_version(self, label: str, **changes: Any) -> None:
        """Show a new version, which differs from the present one in these fields."""
        self.add_version(self.version.model_copy(update=changes | {"label": label}))

    def change_updates(self, label: str, **changes: Any) -> None:
        """Show a new version, whose updates differ in these fields."""
        self.change_version(label, updates=self.version.updates.model_copy(update=changes))

    def standing_setup(self, updates: DayUpdates | None = None) -> Record:
        """Return the imported setup, with every change to its orders so far.

        `updates` replaces those of the present version.
        """
        setup = self.day.setup
        version = self.day.version
        if version is None:
            return DayUpdates().applied_to(setup)
        files = setup.get("files", {})
        # If the planner has imported other orders since, those replace all earlier changes.
        if files.get("orders") == self.blobs.json(version.imported)["files"]["orders"]:
            planned = self.blobs.json(version.setup)
            setup = setup | {
                "files": files | {"orders": planned["files"]["orders"]},
                "added_orders": planned["added_orders"],
                "cancelled": planned["cancelled"],
            }
        return (updates or version.updates).applied_to(setup)

    def setup_for_solve(self) -> Record:
        """Return the standing setup, for a day that has not begun."""
        return self.standing_setup() | {"keeps_done": False}

    def start_search(self, kind: str, setup: Record, **request: Any) -> StartedSearch:
        """Start a job of `searches`."""
        digest = self.blobs.add_json(setup)
        blobs = str(self.blobs.folder.relative_to(self.service.settings.folder))
        given = {key: value for key, value in request.items() if value is not None}
        job_id = self.service.jobs.submit(kind, given | {"setup": digest, "blobs": blobs})
        return StartedSearch(job=job_id, setup=digest, imported=self.blobs.add_json(self.day.setup))

    def job_of(self, search: StartedSearch | None) -> Record | None:
        """Return the record of a search's job, or None if that has been deleted."""
        try:
            return self.service.jobs.record(search.job) if search else None
        except ServiceError:
            return None

    async def apply_ended_replan(self) -> None:
        """Make the result of a re-plan the new version, if its job has ended."""
        search = self.day.replan
        job = self.job_of(search)
        if search is None or (job and job["status"] in UNFINISHED):
            return
        self.day.replan = None
        if job and job["status"] == "failed":
            self.day.replan_error = job["error"]
        elif job and job["front"]:
            try:
                await self._adopt(search, job)
            except ServiceError as error:
                if error.status in PASSING_STATUSES:
                    raise  # the next request tries again
                self.day.replan_error = f"The new plan could not be used: {error.message}"
        self.save()

    async def _adopt(self, search: StartedSearch, job: Record) -> None:
        old = self.version
        result_file = self.service.jobs.result_file(search.job)
        plan = await self.run(tasks.store_replan, result_file, old.setup, old.plan)
        change = await self.run(tasks.cost_change, (old.setup, old.plan), (search.setup, plan))
        now = old.updates.now
        label = f"Re-planned from {now} ({change})" if now else f"Optimised the plan ({change})"
        if not now and change == NO_COST_CHANGE:
            label = "Optimised the plan, and found nothing cheaper"
        self.change_version(
            label,
            setup=search.setup,
            imported=search.imported,
            earlier_calls=await self._open_calls(),
            are_calls_made=False,
            plan=plan,
            planned_at=now,
            updates=DayUpdates(now=now),
            notes=job["warnings"],
        )

    async def _open_calls(self) -> list[Record]:
        """Return the calls to drivers that have not been made, by the time of their re-plan."""
        version = self.version
        if version.are_calls_made:
            return []
        calls = await self.run(tasks.list_calls, version.setup, version.plan)
        latest = [{"at": version.planned_at, "calls": calls}] if calls else []
        return [*version.earlier_calls, *latest]

    def as_json(self) -> Record:
        """Return the day as the page needs it."""
        day = self.day
        later_versions = day.versions[day.position + 1 :]
        version = day.version
        setup = self.blobs.json(version.setup) if version else {}
        solve_digest = digest_of_json(self.setup_for_solve())
        return day.model_dump(include={"id", "name", "revision", "setup"}) | {
            "solve": self.job_of(day.solve),
            "isSolveOutdated": bool(day.solve and day.solve.setup != solve_digest),
            "isPlanOutdated": bool(version and version.imported != digest_of_json(day.setup)),
            "replan": self.job_of(day.replan),
            "replanError": day.replan_error,
            "version": version and version.model_dump(),
            "cancelled": setup.get("cancelled", []),
            "canUndo": day.position > 0,
            "redoLabel": later_versions[0].label if later_versions else "",
            "maxSeconds": self.service.settings.max_time_limit,
        }
