"""The routes of the board's page. They are not part of the published API."""

from contextlib import suppress
from http import HTTPStatus
from importlib.resources import files
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from jaxvrp.report.plan_view import tile_source
from jaxvrp.service.answers import JsonAnswer, StrictJsonRoute
from jaxvrp.service.board import tasks
from jaxvrp.service.board.actions import ActionRequest
from jaxvrp.service.board.open_day import OpenDay
from jaxvrp.service.errors import ServiceError, refusal
from jaxvrp.service.running import TheService

ASSETS_PATH = "/board/assets/"
# The board draws the map and the timeline with the report's code.
SHARED_ASSETS = "elements.js", "map.js", "timeline.js", "map_and_timeline.css"
ASSETS = {asset.name: asset for asset in (files("jaxvrp.service.board") / "web").iterdir()} | {
    name: files("jaxvrp.report") / "web" / name for name in SHARED_ASSETS
}
MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
HandOut = Literal["print", ".xlsx", ".zip", ".html", ".plan.json", ".csv"]

router = APIRouter(route_class=StrictJsonRoute, include_in_schema=False)


async def _open_day(day_id: str, service: TheService, request: Request) -> OpenDay:
    return OpenDay(day_id, service, request)


TheDay = Annotated[OpenDay, Depends(_open_day)]  # for routes that do not change the day


@router.get("/")
async def page() -> Response:
    """Return the page. Only the street map, if a planner turns it on, comes from another host."""
    _, tile_host = tile_source()
    policy = (
        f"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: {tile_host}; "
        "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    headers = {"Content-Security-Policy": policy}
    return Response(ASSETS["board.html"].read_bytes(), media_type="text/html", headers=headers)


@router.get(ASSETS_PATH + "{name}")
async def asset(name: str) -> Response:
    """Return a script, a style sheet or the icon."""
    media_type = MEDIA_TYPES.get(name.rpartition(".")[2])
    if name not in ASSETS or media_type is None:
        raise refusal(HTTPStatus.NOT_FOUND, "the board has no such file")
    return Response(ASSETS[name].read_bytes(), media_type=media_type)


@router.get("/board/days")
def list_days(service: TheService) -> Response:
    """List the days, the one that changed last first."""
    return JsonAnswer(
        [
            day.model_dump(include={"id", "name", "changed"})
            | {"lastChange": day.version.label if day.version else "No plan yet"}
            for day in service.days.all()
        ]
    )


@router.post("/board/days")
async def create_day(service: TheService, like: str = "") -> Response:
    """Create a day, with the vehicles, settings and mapping of the day `like` if that is given."""
    day = service.days.create(service.days.load(like) if like else None)
    return JsonAnswer({"id": day.id})


@router.get("/board/days/{day_id}")
async def get_day(day_id: str, service: TheService, request: Request) -> Response:
    """Return a day. The page polls this, to follow searches and other tabs."""
    async with service.days.lock(day_id):
        opened = OpenDay(day_id, service, request)
        await opened.apply_ended_replan()
        return JsonAnswer(opened.as_json())


@router.post("/board/days/{day_id}/actions")
async def act(day_id: str, body: ActionRequest, service: TheService, request: Request) -> Response:
    """Apply an action, store the day, and return it."""
    async with service.days.lock(day_id):
        opened = OpenDay(day_id, service, request)
        if body.revision != opened.day.revision:
            raise refusal(
                HTTPStatus.CONFLICT,
                "This day was changed in another window, so your last change was not made. The "
                "board now shows the day as it stands.",
            )
        await body.action.apply(opened)
        opened.save()
        return JsonAnswer(opened.as_json())


@router.delete("/board/days/{day_id}", status_code=HTTPStatus.NO_CONTENT)
async def delete_day(day_id: str, service: TheService) -> None:
    """Delete a day, and its last searches."""
    async with service.days.lock(day_id):
        day = service.days.load(day_id)
        for search in filter(None, [day.solve, day.replan]):
            service.jobs.cancel(search.job)
            with suppress(ServiceError):  # a job that is still running is deleted by its age
                service.jobs.delete(search.job)
        service.days.delete(day)


@router.post("/board/days/{day_id}/files")
async def upload_file(opened: TheDay, request: Request) -> Response:
    """Store the body as a blob, for a later action to refer to."""
    return JsonAnswer({"digest": opened.blobs.add(await request.body())})


@router.get("/board/days/{day_id}/import")
async def describe_import(opened: TheDay) -> Response:
    """Return the columns, the settings and the problems of the day's setup."""
    return JsonAnswer(await opened.run(tasks.describe_setup, opened.day.setup))


@router.get("/board/days/{day_id}/mapping")
async def download_mapping(opened: TheDay) -> Response:
    """Return the whole mapping as a file."""
    text = await opened.run(tasks.write_mapping, opened.day.setup)
    return Response(text.encode(errors="replace"), media_type="application/toml")


@router.get("/board/days/{day_id}/plan")
async def view_plan(opened: TheDay, known_setup: str = "") -> Response:
    """Return the plan, with its stops unless the page has those of its setup already."""
    version = opened.version
    with_stops = known_setup != version.setup
    view = await opened.run(tasks.view_plan, version.setup, version.plan, with_stops)
    return Response(view, media_type="application/json")


@router.get("/board/days/{day_id}/positions")
async def best_positions(opened: TheDay, stop: str) -> Response:
    """Return the best other positions of a stop."""
    version = opened.version
    return JsonAnswer(await opened.run(tasks.best_positions, version.setup, version.plan, stop))


@router.get("/board/days/{day_id}/hand-out")
async def hand_out(opened: TheDay, suffix: Annotated[HandOut, Query()]) -> Response:
    """Return the plan as a file. The page gives it a name and a type."""
    version = opened.version
    content = await opened.run(tasks.hand_out, version.setup, version.plan, suffix, opened.day.name)
    return Response(content, media_type="application/octet-stream")
