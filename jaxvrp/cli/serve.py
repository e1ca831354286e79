"""The `jaxvrp serve` command, which runs the HTTP service."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from jaxvrp.cli.console import print_to_stderr
from jaxvrp.cli.options import Osrm
from jaxvrp.errors import InputError
from jaxvrp.formats.options import FLAGS
from jaxvrp.service.settings import TOKEN_VARIABLE, ServerSettings

EXTRA_PACKAGES = "fastapi", "filelock", "uvicorn"


def serve(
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
    folder: Annotated[Path, Option(help="Where the jobs are kept.")] = ServerSettings.folder,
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
    roads: Annotated[Path | None, Option(metavar="FILE", help=FLAGS["roads"].help)] = None,
    road_profile: Annotated[
        str | None, Option(metavar=FLAGS["road_profile"].metavar, help=FLAGS["road_profile"].help)
    ] = None,
    osrm: Osrm = None,
    speed: Annotated[
        float | None, Option(help="The speed in km/h, for requests without travel times.")
    ] = None,
    detour: Annotated[float | None, Option(metavar="FACTOR", help=FLAGS["detour"].help)] = None,
) -> None:
    """Answer other programs over HTTP, in jaxvrp's own protocol and in VROOM's."""
    if not all(map(find_spec, EXTRA_PACKAGES)):
        raise InputError(f"serve needs the extra serve; run pip install {' '.join(EXTRA_PACKAGES)}")
    from jaxvrp.service.server import run_server

    travel = {
        "roads": roads,
        "road_profile": road_profile,
        "osrm": osrm,
        "speed": speed,
        "detour": detour,
    }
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
        travel={keyword: value for keyword, value in travel.items() if value is not None},
    )

    def announce(url: str) -> None:
        print_to_stderr(f"Listening on {url}")
        print_to_stderr(f"Jobs are kept in {folder}. Press Ctrl-C to stop.")

    run_server(settings, announce)
