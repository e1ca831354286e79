"""The checks that every request passes before its body is read.

The check of `Host` stops a web page from reaching the server through a name of its own (DNS
rebinding). The check of `Origin` stops a page on another site from sending requests through the
user's browser.
"""

import ipaddress
import secrets
import socket
from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jaxvrp.errors import quoted
from jaxvrp.service.answers import error_answer
from jaxvrp.service.errors import Code, ServiceError, refusal
from jaxvrp.service.settings import ServerSettings, is_loopback

SAFETY_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]


class Guard:
    """ASGI middleware that checks a request's host, origin, token and size.

    `is_public` says, for a path, whether it may be fetched without the token.
    """

    def __init__(
        self, app: ASGIApp, settings: ServerSettings, is_public: Callable[[str], bool]
    ) -> None:
        self._app = app
        self._settings = settings
        self._is_public = is_public
        self._is_on_loopback = is_loopback(settings.host)
        own_names = [] if self._is_on_loopback else [settings.host, socket.gethostname()]
        self._names = {name.lower() for name in (*settings.allowed_hosts, *own_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *SAFETY_HEADERS]
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._check_host(headers.get("host", ""))
            self._check_origin(headers.get("origin"), headers.get("host", ""))
            if not (scope["method"] in ("GET", "HEAD") and self._is_public(scope["path"])):
                self._check_token(headers.get("authorization", ""))
            # The HTTP server has made sure that a stated length is a number.
            if int(headers.get("content-length", 0)) > self._settings.max_body_bytes:
                raise ServiceError(Code.TOO_LARGE, self._too_large)
        except ServiceError as error:
            return await error_answer(error)(scope, receive, send_safely)
        return await self._app(scope, self._limited(receive), send_safely)

    @property
    def _too_large(self) -> str:
        return (
            f"the body has more than {self._settings.max_megabytes:g} MB; send less, or raise the "
            "server's --max-megabytes"
        )

    def _check_host(self, header: str) -> None:
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            name = ""
        is_own_address = not self._is_on_loopback and _is_address(name)
        if not (is_loopback(name) or is_own_address or name in self._names):
            raise refusal(
                HTTPStatus.MISDIRECTED_REQUEST,
                f"this server does not answer to {quoted(header)}; use its address, or start it "
                "with --allow-host NAME",
            )

    def _check_origin(self, origin: str | None, host: str) -> None:
        own_origins = f"http://{host}", f"https://{host}"
        if origin is not None and origin not in (*own_origins, *self._settings.allowed_origins):
            raise refusal(
                HTTPStatus.FORBIDDEN,
                f"pages from {quoted(origin)} may not use this server; start it with "
                "--allow-origin to let them",
            )

    def _check_token(self, header: str) -> None:
        token = self._settings.token
        # openrouteservice's clients send their key without the word "Bearer".
        _scheme, _, given = header.strip().rpartition(" ")
        if token and not secrets.compare_digest(given.encode(), token.encode()):
            raise refusal(
                HTTPStatus.UNAUTHORIZED,
                "the token is missing or wrong; send the header Authorization: Bearer TOKEN",
            )

    def _limited(self, receive: Receive) -> Receive:
        """Return a receiver that also limits a body whose length was not stated."""
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if received_bytes > self._settings.max_body_bytes:
                raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, self._too_large)
            return message

        return receive_within_limit


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
