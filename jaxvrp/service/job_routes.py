"""The routes of jaxvrp's own API."""

from functools import partial
from http import HTTPStatus
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from jaxvrp.service import bodies, tasks
from jaxvrp.service.answers import JsonAnswer, StrictJsonRoute
from jaxvrp.service.errors import Code, ServiceError, refusal
from jaxvrp.service.jobs import UNFINISHED, Record
from jaxvrp.service.running import Service, TheService, has_ended, run_for_client

MAX_WAIT_SECONDS = 3600
MAX_JOBS_LISTED = 1000

Format = Literal["json", "xlsx", "csv", "html", "geojson", "zip"]
MEDIA_TYPES = {
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "html": "text/html",
    "geojson": "application/geo+json",
    "zip": "application/zip",
}
Wait = Annotated[
    float,
    Query(ge=0, le=MAX_WAIT_SECONDS, description="The seconds to wait for the job to end."),
]
STARTS_A_JOB: dict[str, Any] = {
    "response_model": bodies.Job,
    "response_description": "The job has ended, within the time of `wait`.",
    "responses": {202: {"model": bodies.Job, "description": "The job is queued or running."}},
}

router = APIRouter(prefix="/v1", route_class=StrictJsonRoute, tags=["jaxvrp"])


@router.post("/solve", **STARTS_A_JOB)
async def solve(body: bodies.SolveRequest, service: TheService, wait: Wait = 0) -> Response:
    """Start a job that finds the cheapest plan for each useful fleet size."""
    return await _start_job("solve", body, service, wait)


@router.post("/replan", **STARTS_A_JOB)
async def replan(body: bodies.ReplanRequest, service: TheService, wait: Wait = 0) -> Response:
    """Start a job that plans the rest of a day again."""
    return await _start_job("replan", body, service, wait)


@router.post("/check", response_model=bodies.CheckAnswer)
async def check(body: bodies.CheckRequest, service: TheService, request: Request) -> Response:
    """Evaluate a plan. A plan that breaks rules is answered with status 200 and its violations."""
    function = partial(tasks.check_plan, service.settings, body.given())
    return JsonAnswer(await run_for_client(request, service.checkers, function))


@router.get("/jobs", response_model=list[bodies.Job])
def list_jobs(
    service: TheService, limit: Annotated[int, Query(ge=1, le=MAX_JOBS_LISTED)] = 100
) -> Response:
    """List the newest jobs, without their plans."""
    return JsonAnswer(list(map(_public_part, service.jobs.newest(limit))))


@router.get("/jobs/{job_id}", response_model=bodies.Job)
async def get_job(job_id: str, service: TheService, wait: Wait = 0) -> Response:
    """Show a job's status, its progress and its best front so far, and in the end its plan."""
    return JsonAnswer(await _job_after_waiting(job_id, service, wait))


@router.post("/jobs/{job_id}/cancel", response_model=bodies.Job)
async def cancel_job(job_id: str, service: TheService, wait: Wait = 0) -> Response:
    """Stop a job. It keeps the best plans that it has found."""
    service.jobs.cancel(job_id)
    return JsonAnswer(await _job_after_waiting(job_id, service, wait))


@router.delete("/jobs/{job_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_job(job_id: str, service: TheService) -> None:
    """Delete a job that has ended."""
    service.jobs.delete(job_id)


@router.get(
    "/jobs/{job_id}/plans/{number}",
    response_model=bodies.Plan,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
async def get_plan(
    job_id: str,
    number: Annotated[int, Path(ge=1, description="The plan's number on the job's front.")],
    service: TheService,
    request: Request,
    file_format: Annotated[Format, Query(alias="format")] = "json",
) -> Response:
    """Fetch any plan of a job's front, as JSON or as a file. The zip has the drivers' pages."""
    result_file = service.jobs.result_file(job_id)
    record = service.jobs.record(job_id)
    plan_count = len(record["front"])
    if number > plan_count:
        raise refusal(HTTPStatus.NOT_FOUND, f"the job's plans are numbered 1 to {plan_count}")
    suffix = ".plan.json" if file_format == "json" else f".{file_format}"
    # A server that was restarted with other roads must not draw an old plan on them.
    travel = service.settings.travel if record["roads"] == service.settings.roads_digest else {}
    function = partial(tasks.export_plan, result_file, number, suffix, travel)
    content = await run_for_client(request, service.checkers, function)
    headers = {}
    if file_format != "json":
        headers["Content-Disposition"] = f'attachment; filename="plan-{number}{suffix}"'
    return Response(content, media_type=MEDIA_TYPES[file_format], headers=headers)


def require_allowed_time(seconds: float | None, service: Service) -> None:
    """Refuse a time limit above the server's."""
    limit = service.settings.max_time_limit
    if seconds is not None and seconds > limit:
        raise ServiceError(
            Code.TOO_LARGE,
            f"time_limit is {seconds:g} s, and this server allows {limit:g}; lower it, or raise "
            "the server's --max-time-limit",
        )


async def _start_job(
    kind: str, body: bodies.SearchRequest, service: Service, wait: float
) -> Response:
    require_allowed_time(body.time_limit, service)
    job_id = await run_in_threadpool(service.jobs.submit, kind, body.given())
    job = await _job_after_waiting(job_id, service, wait)
    status = HTTPStatus.ACCEPTED if job["status"] in UNFINISHED else HTTPStatus.OK
    return JsonAnswer(job, status, {"Location": f"{router.prefix}/jobs/{job_id}"})


async def _job_after_waiting(job_id: str, service: Service, seconds: float) -> Record:
    if seconds and (ending := service.jobs.ending(job_id)):
        await has_ended(ending, seconds)
    return _public_part(await run_in_threadpool(service.jobs.with_plan, job_id))


def _public_part(record: Record) -> Record:
    return {key: record[key] for key in bodies.Job.model_fields if key in record}
