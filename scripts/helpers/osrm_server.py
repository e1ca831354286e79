"""A real OSRM server on loopback, whose map is prepared without jaxvrp's code."""

import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxvrp.formats.road_map.bindings import profile_path, program_path

START_SECONDS = 30


@contextmanager
def osrm_server(map_path: Path, profile: str) -> Iterator[str]:
    """Serve a map for the length of the block, and yield the server's URL."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(map_path, Path(folder, "map" + "".join(map_path.suffixes)))
        extract = [program_path("extract"), copy, "-p", profile_path(profile)]
        contract = [program_path("contract"), "map.osrm"]
        for command in extract, contract:
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        with socket.create_server(("127.0.0.1", 0)) as free_socket:
            host, port = free_socket.getsockname()
        serve = [program_path("routed"), "map.osrm", "--ip", host, "--port", str(port)]
        with subprocess.Popen(serve, cwd=folder, stdout=subprocess.DEVNULL) as server:
            try:
                _wait_for_port(host, port)
                yield f"http://{host}:{port}"
            finally:
                server.kill()


def _wait_for_port(host: str, port: int) -> None:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((host, port)) == 0:
                return
        time.sleep(0.02)
    raise TimeoutError(f"osrm-routed did not listen within {START_SECONDS} s")
