"""Running the service on a port, until Ctrl-C or SIGTERM."""

import asyncio
import dataclasses
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.options import Options
from jaxvrp.formats.road_map import prepare_map
from jaxvrp.host.threads import available_cores
from jaxvrp.report.plan_view import tile_source
from jaxvrp.service.app import build_app
from jaxvrp.service.board.setup import setup_from_options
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


def run_server(
    settings: ServerSettings,
    on_ready: Callable[[str, str], None],
    day_file: StrPath | None,
    read_options: dict[str, Any],
) -> None:
    """Serve until the process is asked to stop.

    Args:
        settings: The settings.
        on_ready: Called with the server's URL, and with that of the board.
        day_file: The orders of a day that the board opens with.
        read_options: The keywords of `read` for that day.
    """
    tile_source()  # checks JAXVRP_TILES
    settings = _completed(settings)
    with _listening_socket(settings) as listener, running_service(settings) as service:
        server = _Server(service)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"http://{host}:{listener.getsockname()[1]}"
        board_url = f"{url}/"
        if day_file is not None:
            day = service.days.find_or_create(partial(setup_from_options, day_file, read_options))
            board_url += f"#{day.id}"
        on_ready(url, board_url)
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has stopped
            server.run([listener])


def _completed(settings: ServerSettings) -> ServerSettings:
    """Return the settings as the workers need them, after checking the source of travel times."""
    travel = dict(settings.travel)
    options = Options(**travel)
    options.road_source()  # checks a server's URL
    if options.roads is not None:
        prepare_map(options.roads, options.road_profile or "car")
        travel["roads"] = Path(options.roads).resolve()  # the workers run in other folders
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
