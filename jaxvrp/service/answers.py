"""Reading JSON from clients strictly, and answering them in JSON."""

import difflib
import json
import math
from collections.abc import Callable, Coroutine, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute

from jaxvrp.errors import list_errors, printable, quoted, unknown_name_error
from jaxvrp.service import bodies
from jaxvrp.service.errors import Code, ServiceError, refusal

MAX_DEPTH = 32  # of nested arrays and objects; a problem needs about six
RETRY_SECONDS = 5
KNOWN_KEYS = [*bodies.SolveRequest.model_fields, *bodies.ReplanRequest.model_fields]
KNOWN_OPTIONS = list(bodies.ReadingOptions.model_fields)


class JsonAnswer(JSONResponse):
    """JSON in ASCII, so that even an invalid character in a user's text can be sent back."""

    def render(self, content: Any) -> bytes:
        """Return the body of the answer."""
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


def error_answer(error: ServiceError, headers: Mapping[str, str] | None = None) -> Response:
    """Return the answer that reports an error."""
    if error.status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
        headers = {"Retry-After": str(RETRY_SECONDS)}
    elif error.status == HTTPStatus.UNAUTHORIZED:
        headers = {"WWW-Authenticate": "Bearer"}
    return JsonAnswer(error.as_json(), error.status, headers)


class StrictJsonRoute(APIRoute):
    """A route that refuses what Python's reader would accept in silence, such as a repeated key."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """Return FastAPI's handler, with the strict reader."""
        handle = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            content_type = request.headers.get("content-type", "").lower()
            if self.body_field and not content_type.startswith("application/json"):
                message = "send JSON, with the header Content-Type: application/json"
                raise refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, message)
            if self.path.startswith("/v1/"):  # VROOM's clients may add keys of their own
                known = [parameter.alias for parameter in self.dependant.query_params]
                if unknown := request.query_params.keys() - set(known):
                    error = unknown_name_error("key in the query,", min(unknown), known or ["none"])
                    raise ServiceError(Code.INPUT, str(error))
            return await handle(_StrictRequest(request.scope, request.receive))

        return handle_strictly


class _StrictRequest(Request):
    async def json(self) -> Any:
        try:
            return parse_json(await self.body())
        except ValueError as error:
            # FastAPI would replace any other exception with a message of its own.
            message = f"the body is not valid JSON: {printable(error)}"
            raise HTTPException(HTTPStatus.BAD_REQUEST, message) from None


def parse_json(body: bytes) -> Any:
    """Return the value of a JSON text, or raise `ValueError`."""
    too_deep = ValueError(f"it is nested more than {MAX_DEPTH} levels deep")
    try:
        value = json.loads(
            body, object_pairs_hook=_unique_keys, parse_constant=_finite, parse_float=_finite
        )
    except RecursionError:
        raise too_deep from None
    containers: list[Any] = [[value]]
    for _ in range(MAX_DEPTH + 1):
        members = (part.values() if isinstance(part, dict) else part for part in containers)
        containers = [item for items in members for item in items if isinstance(item, dict | list)]
    if containers:
        raise too_deep
    return value


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"an object has the key {quoted(key)} twice")
        members[key] = value
    return members


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is not a finite number; write null for no value")
    return number


def as_service_error(error: RequestValidationError) -> ServiceError:
    """Return the error that lists what is wrong with a request's keys, each key once."""
    message_by_key: dict[str, str] = {}
    for detail in error.errors():
        _source, *path = detail["loc"]
        # Below these levels, the path names the alternatives of a type.
        depth = 2 if path[:1] == ["options"] else 1
        key = printable(".".join(map(str, path[:depth]))) or "the body"
        message_by_key.setdefault(key, _describe_invalid_key(key, detail))
    return ServiceError(Code.INPUT, list_errors(list(message_by_key.values())))


def _describe_invalid_key(key: str, detail: Mapping[str, Any]) -> str:
    if detail["type"] == "missing":
        return f"{key} is missing"
    if key == "choose":
        choices = '"fewest", "cheapest", "shortest" or a number of vehicles'
        return f"choose is {quoted(detail['input'])}; give {choices}"
    if detail["type"] != "extra_forbidden":
        expected = detail["msg"].removeprefix("Input ").replace("dictionary", "object")
        return f"{key} is {quoted(detail['input'])}, but it {expected}"
    name = key.rpartition(".")[2]
    keys_by_name = {option: f"options.{option}" for option in KNOWN_OPTIONS}
    keys_by_name |= {known: known for known in KNOWN_KEYS}
    keys_by_name |= {table: f"problem.{table}" for table in ("stops", "depots", "places")}
    keys_by_name |= dict.fromkeys(["fleet", "vehicles"], "problem.vehicles")
    closest = difflib.get_close_matches(name, keys_by_name, n=1, cutoff=0.75)
    if closest and keys_by_name[closest[0]] != key:
        return f"unknown key {quoted(key)}; did you mean {keys_by_name[closest[0]]}?"
    return f"unknown key {quoted(key)}; /openapi.json lists the keys, and none names a file or URL"
