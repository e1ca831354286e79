"""Running the service on a port, until Ctrl-C or SIGTERM."""

import asyncio
import dataclasses
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.road_map import prepare_map
from jaxvrp.host.threads import available_cores
from jaxvrp.service.app import build_app
from jaxvrp.service.running import Service, running_service
from jaxvrp.service.settings import ServerSettings

SHUTDOWN_SECONDS = 5  # how long open connections may delay the end


class _Server(uvicorn.Server):
    """A server that stops its workers first, so that waiting clients get an answer at once."""

    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            build_app(service),
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        super().__init__(config)
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await asyncio.to_thread(self._service.stop_workers)
        await super().shutdown(sockets)


def run_server(settings: ServerSettings, on_ready: Callable[[str], None]) -> None:
    """Serve until the process is asked to stop. `on_ready` is called with the server's URL."""
    settings = _completed(settings)
    with _listening_socket(settings) as listener, running_service(settings) as service:
        server = _Server(service)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        on_ready(f"http://{host}:{listener.getsockname()[1]}")
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has stopped
            server.run([listener])


def _completed(settings: ServerSettings) -> ServerSettings:
    """Return the settings as the workers need them, after checking the source of travel times."""
    travel = dict(settings.travel)
    options = Options(**travel)
    options.road_source()  # checks a server's URL
    if options.roads is not None:
        prepare_map(options.roads, options.road_profile or "car")
        travel["roads"] = travel["roads"].resolve()  # the workers run in other folders
    return dataclasses.replace(
        settings,
        folder=settings.folder.resolve(),
        threads=settings.threads or max(available_cores() // settings.workers, 1),
        travel=travel,
    )


def _listening_socket(settings: ServerSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on port {settings.port} of {quoted(settings.host)}: {reason}; set "
            "another --port or --host"
        ) from None
    # Connections inherit this. Without it, the body of an answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener
