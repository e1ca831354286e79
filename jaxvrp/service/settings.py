"""The settings and limits of the service."""

import hashlib
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, positive_number, quoted, whole_number

BYTES_PER_MEGABYTE = 1_000_000
MIN_TOKEN_LENGTH = 16
MAX_PORT = 65535
SPARE_SECONDS = 900  # what a search may take beyond its time limit, to read and to compile
TOKEN_VARIABLE = "JAXVRP_TOKEN"
ORIGIN = re.compile(r"https?://[^/\s]+")
HOST_NAME = re.compile(r"[A-Za-z0-9_.-]+")


@dataclass(frozen=True, kw_only=True)
class ServerSettings:
    """How the service runs. `jaxvrp serve --help` explains each field.

    Attributes:
        travel: The keywords of `read` that give travel times to requests that bring none.
    """

    host: str = "127.0.0.1"
    port: int = 3000  # where VROOM's clients look by default
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    folder: Path = Path("jaxvrp-server")
    keep_days: float = 30
    workers: int = 1
    threads: int | None = None
    warms_up: bool = True
    max_megabytes: float = 20
    max_time_limit: float = 300
    max_locations: int = 5000
    max_queue: int = 100
    travel: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        whole_number("--port", self.port, 0, MAX_PORT)
        whole_number("--workers", self.workers, 1)
        whole_number("--max-locations", self.max_locations, 2)
        whole_number("--max-queue", self.max_queue, 1)
        if self.threads is not None:
            whole_number("--threads", self.threads, 1)
        positive_number("--keep-days", self.keep_days)
        positive_number("--max-megabytes", self.max_megabytes)
        positive_number("--max-time-limit", self.max_time_limit)
        self._check_names()
        self._check_token()

    @property
    def max_body_bytes(self) -> int:
        """The size of the largest request."""
        return int(self.max_megabytes * BYTES_PER_MEGABYTE)

    @property
    def max_search_seconds(self) -> float:
        """The time after which a search is taken to be stuck. A re-plan may search repeatedly."""
        return 2 * self.max_time_limit + SPARE_SECONDS

    @property
    def roads_digest(self) -> str:
        """A text that identifies the server's roads, without revealing a key in their URL."""
        source = [str(self.travel.get(keyword)) for keyword in ("osrm", "roads", "road_profile")]
        return hashlib.sha256(repr(source).encode()).hexdigest()

    def _check_names(self) -> None:
        for host in self.allowed_hosts:
            if not HOST_NAME.fullmatch(host):
                raise InputError(
                    f"--allow-host is {quoted(host)}; give a name without a scheme or a port, "
                    "such as routes.example.org"
                )
        for origin in self.allowed_origins:
            if not ORIGIN.fullmatch(origin):
                raise InputError(
                    f"--allow-origin is {quoted(origin)}; give a site's address without a path, "
                    "such as https://app.example.org"
                )

    def _check_token(self) -> None:
        advice = f"set {TOKEN_VARIABLE} to a random text of at least {MIN_TOKEN_LENGTH} characters"
        if self.token is not None:
            if len(self.token) < MIN_TOKEN_LENGTH:
                raise InputError(f"the token has only {len(self.token)} characters; {advice}")
            if not re.fullmatch(r"[!-~]+", self.token):
                raise InputError("the token must be ASCII without spaces, to fit an HTTP header")
        elif not is_loopback(self.host):
            raise InputError(
                f"other machines can reach {quoted(self.host)}, so a token is required; {advice}"
            )
        elif self.allowed_hosts:
            raise InputError(
                f"--allow-host lets other machines in through a proxy, so a token is required; "
                f"{advice}"
            )


def is_loopback(host: str) -> bool:
    """Return whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
