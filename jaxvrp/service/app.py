"""The web application: its routes, its answers to errors, and its OpenAPI description."""

from functools import cache
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

import jaxvrp
from jaxvrp.errors import InputError, quoted
from jaxvrp.schemas import load_schema
from jaxvrp.service import bodies, job_routes, vroom_routes
from jaxvrp.service.answers import as_service_error, error_answer
from jaxvrp.service.board import routes as board_routes
from jaxvrp.service.errors import Code, ServiceError
from jaxvrp.service.guard import Guard
from jaxvrp.service.running import Service

PUBLIC_PATHS = "/", "/health", "/openapi.json"
ERROR_ANSWERS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": bodies.Failure, "description": "The request was refused."},
    "5XX": {"model": bodies.Failure, "description": "The server or its router failed."},
}


def build_app(service: Service) -> FastAPI:
    """Return the application that serves a running service."""
    settings = service.settings
    app = FastAPI(
        title="jaxvrp",
        summary="Vehicle routing with time windows.",
        version=jaxvrp.__version__,
        docs_url=None,  # these two pages would load scripts from another host
        redoc_url=None,
        responses=ERROR_ANSWERS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.include_router(job_routes.router)
    app.include_router(vroom_routes.router)
    app.include_router(board_routes.router)
    for error_type in ServiceError, InputError, RequestValidationError, HTTPException, Exception:
        app.add_exception_handler(error_type, _answer_error)
    app.add_middleware(Guard, settings=settings, is_public=_is_public)
    if settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "Content-Type"],
            expose_headers=["Location", "Retry-After"],
        )
    describe = app.openapi
    vars(app)["openapi"] = cache(lambda: _completed_description(describe(), bool(settings.token)))
    return app


def _is_public(path: str) -> bool:
    """Return whether a path holds nobody's data. The board's page then asks for the token."""
    return path in PUBLIC_PATHS or path.startswith(board_routes.ASSETS_PATH)


async def _answer_error(request: Request, error: Exception) -> Response:
    if isinstance(error, ServiceError):
        return error_answer(error)
    if isinstance(error, InputError):
        return error_answer(ServiceError(Code.INPUT, str(error)))
    if isinstance(error, RequestValidationError):
        return error_answer(as_service_error(error))
    if not isinstance(error, HTTPException):
        return error_answer(ServiceError(Code.INTERNAL, "the server failed; its log says why"))
    status = HTTPStatus(error.status_code)
    message = error.detail
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
        route = f"{request.method} {quoted(request.url.path)}"
        message = f"there is no route {route}; /openapi.json lists the routes"
    code = Code.TOO_LARGE if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE else Code.INPUT
    return error_answer(ServiceError(code, message, status), error.headers)


def _completed_description(description: dict[str, Any], needs_token: bool) -> dict[str, Any]:
    """Return FastAPI's description with the published schemas, and with any need for a token."""
    description = _with_references(description)
    components = description["components"]
    for name in "problem", "plan":
        schema = load_schema(name)
        components["schemas"][name.title()] = {
            key: value for key, value in schema.items() if key != "$schema"
        }
    if needs_token:
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        description["security"] = [{"token": []}]
        description["paths"]["/health"]["get"]["security"] = []
    return description


def _with_references(part: Any) -> Any:
    """Return a part of the description, with a reference in place of each placeholder."""
    if isinstance(part, list):
        return list(map(_with_references, part))
    if not isinstance(part, dict):
        return part
    if name := part.get(bodies.SCHEMA_PLACEHOLDER):
        return {"$ref": f"#/components/schemas/{name.title()}"}
    return {key: _with_references(value) for key, value in part.items()}
