"""The `jaxvrp serve` command, which runs the planning board and the HTTP service."""

import os
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from jaxvrp.cli.console import print_to_stderr
from jaxvrp.cli.reading import reads_instance
from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.units import FEET, KILOMETRES, MILES
from jaxvrp.service.settings import TOKEN_VARIABLE, ServerSettings

EXTRA_PACKAGES = "fastapi", "filelock", "uvicorn"
TRAVEL_KEYWORDS = "roads", "road_profile", "osrm", "speed", "detour"


@reads_instance
def serve(
    file: Annotated[
        str | None, Argument(metavar="[FILE]", help="The orders of a day to open on the board.")
    ] = None,
    host: Annotated[
        str, Option(help="The address to listen on. Any but loopback needs a token.")
    ] = ServerSettings.host,
    port: Annotated[
        int, Option(help="The port to listen on; 0 takes a free one.")
    ] = ServerSettings.port,
    token: Annotated[
        str | None,
        Option(
            envvar=TOKEN_VARIABLE,
            help="The secret that clients must send. Prefer the variable, since other users of "
            "the machine can see a command line.",
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A name by which clients reach the server. Repeatable."),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        Option(metavar="URL", help="A web site whose pages may call the server. Repeatable."),
    ] = None,
    folder: Annotated[
        Path, Option(help="Where the board's days and the jobs are kept.")
    ] = ServerSettings.folder,
    keep_days: Annotated[
        float, Option(help="How long a job is kept after it has ended.")
    ] = ServerSettings.keep_days,
    workers: Annotated[
        int, Option(help="How many searches run at a time.")
    ] = ServerSettings.workers,
    threads: Annotated[
        int | None, Option(help="The threads of each search. By default they share the cores.")
    ] = None,
    warm_up: Annotated[
        bool, Option(help="Load or compile the search while no request is waiting.")
    ] = True,
    max_megabytes: Annotated[
        float, Option(help="The size of the largest request.")
    ] = ServerSettings.max_megabytes,
    max_time_limit: Annotated[
        float, Option(help="The most seconds that one request may search.")
    ] = ServerSettings.max_time_limit,
    max_locations: Annotated[
        int, Option(help="The most stops and depots in one request.")
    ] = ServerSettings.max_locations,
    max_queue: Annotated[
        int, Option(help="The most searches that may wait.")
    ] = ServerSettings.max_queue,
    browser: Annotated[
        bool, Option(help="Open the board in a browser, if this runs in a terminal on a desktop.")
    ] = True,
    *,
    read_options: dict[str, Any],
) -> None:
    """Run the planning board, and answer other programs over HTTP.

    --roads, --road-profile, --osrm, --speed and --detour give travel times to every request and
    every day that has none. The other options for reading apply only to FILE.
    """
    if not all(map(find_spec, EXTRA_PACKAGES)):
        raise InputError(f"serve needs the extra serve; run pip install {' '.join(EXTRA_PACKAGES)}")
    from jaxvrp.service.server import run_server

    settings = ServerSettings(
        host=host,
        port=port,
        token=token,
        allowed_hosts=tuple(allow_host or ()),
        allowed_origins=tuple(allow_origin or ()),
        folder=folder,
        keep_days=keep_days,
        workers=workers,
        threads=threads,
        warms_up=warm_up,
        max_megabytes=max_megabytes,
        max_time_limit=max_time_limit,
        max_locations=max_locations,
        max_queue=max_queue,
        travel=_travel_of(read_options),
    )

    def announce(url: str, board_url: str) -> None:
        print_to_stderr(f"Listening on {url}")
        print_to_stderr(f"The planning board is at {board_url}")
        print_to_stderr(f"Days and jobs are kept in {folder}. Press Ctrl-C to stop.")
        if browser and _is_on_desktop():
            # Some browsers return only once they are closed.
            threading.Thread(target=webbrowser.open, args=(board_url,), daemon=True).start()

    run_server(settings, announce, file, read_options)


def _travel_of(read_options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that give travel times, with the speed in km/h."""
    travel = {key: read_options[key] for key in TRAVEL_KEYWORDS if read_options[key] is not None}
    if "speed" in travel and Options(**read_options).stated_distance_unit in (MILES, FEET):
        travel["speed"] *= MILES.in_base_units / KILOMETRES.in_base_units
    return travel


def _is_on_desktop() -> bool:
    """Return whether a browser would open a window. Without one, it would take the terminal."""
    has_display = "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return sys.stderr.isatty() and (sys.platform != "linux" or has_display)
