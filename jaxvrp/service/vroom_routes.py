"""The routes of VROOM's HTTP protocol, as vroom-express and openrouteservice serve it."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response

import jaxvrp
from jaxvrp.service import bodies, tasks
from jaxvrp.service.answers import JsonAnswer, StrictJsonRoute
from jaxvrp.service.running import TheService, run_for_client

router = APIRouter(route_class=StrictJsonRoute, tags=["VROOM"])


@router.post("/", operation_id="vroom", response_model=dict[str, Any])
@router.post("/optimization", operation_id="optimization", response_model=dict[str, Any])
@router.post("/vroom/v0", operation_id="vroom_v0", response_model=dict[str, Any])
async def solve_vroom_problem(
    body: Annotated[dict[str, Any], Body(description="A problem in VROOM's format.")],
    service: TheService,
    request: Request,
) -> Response:
    """Solve a problem in VROOM's format, and answer in VROOM's format."""
    function = partial(tasks.vroom_request, service.settings, body)
    max_seconds = service.settings.max_search_seconds
    return JsonAnswer(await run_for_client(request, service.searchers, function, max_seconds))


@router.get("/health")
async def health(service: TheService) -> bodies.Health:
    """Show that the server is up, and state its limits. This needs no token."""
    limits = {name: getattr(service.settings, name) for name in bodies.Limits.model_fields}
    return bodies.Health(
        version=jaxvrp.__version__,
        warm=service.searchers.is_warm,
        waiting=service.searchers.waiting_count,
        limits=bodies.Limits(**limits),
    )
