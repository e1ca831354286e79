"""A client for the user's OSRM server. It follows no redirects, and caches the answers on disk."""

import hashlib
import ipaddress
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, urlsplit

import numpy as np

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.files import cache_folder, write_atomically
from jaxvrp.formats.road_source import MAX_QUOTED_LENGTH, Parsed, refusal

CACHE_FOLDER = "osrm/1"  # the number is the version of the cache's format
CONNECT_SECONDS = 5.0
ANSWER_SECONDS = 60.0
RETRIES = 3
BACKOFF = 0.5  # urllib3's backoff factor: seconds that scale the growing pauses between retries
BUSY_STATUSES = 429, 500, 502, 503, 504  # the HTTP statuses after which a request is retried
URL_TOO_LONG = 414  # an HTTP status
MIN_POSITIONS = 2  # OSRM takes no request with fewer
# A user's URL may end with a service and a profile, as in /table/v1/car.
SERVICE_PATH = re.compile(r"/(?:table|route)/v1/([\w-]+)$")
TOO_BIG = {"code": "TooBig"}  # stands for any answer that refuses a request for its size
TABLE_QUERY = "annotations=distance,duration&generate_hints=false"
# Ask for the road in full detail, and allow a U-turn at each stop.
ROUTE_QUERY = "overview=full&geometries=geojson&continue_straight=false&generate_hints=false"


class Server:
    """An OSRM server at a URL, as a `RoadSource`. Its `name` holds no password."""

    option = "--osrm"
    block_size = 100  # a server's default limit on sources, and on destinations

    def __init__(self, url: object) -> None:
        parts = _split_url(url)
        path = parts.path.rstrip("/")
        service_path = SERVICE_PATH.search(path)
        self._profile = service_path[1] if service_path else "driving"
        self._root = f"{parts.scheme}://{parts.netloc}{SERVICE_PATH.sub('', path)}"
        self._extra_query = f"&{parts.query}" if parts.query else ""  # such as an API key
        self._session: Any = None
        self._proxy = "" if _is_loopback(parts.hostname or "") else _proxy_for(self._root)
        self.name = f"the OSRM server at {printable(_without_credentials(parts.netloc))}"
        if self._proxy:
            self.name += f", through {self._proxy_name},"

    @property
    def _proxy_name(self) -> str:
        _scheme, _, address = _without_credentials(self._proxy).rpartition("//")
        return f"the proxy at {printable(address.rstrip('/'))}"

    def load(self) -> None:
        """Do nothing, since the server has loaded its own map."""

    def table(
        self,
        positions: np.ndarray,
        ids: Sequence[object],
        source_count: int | None,
        parse: Callable[[Any], Parsed],
    ) -> Parsed | None:
        """Return the parsed table from the first `source_count` locations to the others."""
        query = TABLE_QUERY
        if source_count is not None:
            source_indices = ";".join(map(str, range(source_count)))
            destination_indices = ";".join(map(str, range(source_count, len(positions))))
            query += f"&sources={source_indices}&destinations={destination_indices}"
        return self._ask("table", positions, ids, query, parse)

    def route(
        self, positions: np.ndarray, ids: Sequence[object], parse: Callable[[Any], Parsed]
    ) -> Parsed | None:
        """Return the parsed road through the locations."""
        return self._ask("route", positions, ids, ROUTE_QUERY, parse)

    def _ask(
        self,
        service: str,
        positions: np.ndarray,
        ids: Sequence[object],
        query: str,
        parse: Callable[[Any], Parsed],
    ) -> Parsed | None:
        """Return the parsed answer to a request, or None if it is too big for the server.

        Args:
            service: "table" or "route".
            positions: The longitude and latitude of each location, with shape [locations, 2].
            ids: The id of each location, for messages.
            query: The parameters of the request.
            parse: Converts the JSON of the answer. An answer that it rejects is not cached.
        """
        points = ";".join(
            f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in positions.tolist()
        )
        url = f"{self._root}/{service}/v1/{self._profile}/{points}?{query}{self._extra_query}"
        cache_file = _cache_file(url)
        if cache_file:
            with suppress(OSError, ValueError, InputError):  # if missing or damaged, ask again
                return self._parse_answer(json.loads(cache_file.read_bytes()), parse)
        answer = self._fetch_answer(url, ids)
        if answer == TOO_BIG and len(positions) <= MIN_POSITIONS:
            raise InputError(f"{self.name} refuses even two places as too many; raise its limits")
        parsed = self._parse_answer(answer, parse)
        if cache_file:
            with suppress(InputError):  # if the disk is full, the next run just asks again
                write_atomically(cache_file, json.dumps(answer))
        return parsed

    def _parse_answer(self, answer: Any, parse: Callable[[Any], Parsed]) -> Parsed | None:
        if answer == TOO_BIG:
            return None
        try:
            return parse(answer)
        except (LookupError, TypeError, ValueError) as error:
            if isinstance(error, KeyError):
                detail = f"it lacks {error}"
            else:
                detail = printable(error)[:MAX_QUOTED_LENGTH]
            raise InputError(
                f"{self.name} gave an answer that is not OSRM's ({detail}); check the URL, and "
                "that it runs OSRM 5.18 or later"
            ) from None

    def _fetch_answer(self, url: str, ids: Sequence[object]) -> dict[str, Any]:
        """Return the JSON of a successful answer, or `TOO_BIG`. Any other answer is an error."""
        response = self._get(url)
        try:
            answer = json.loads(response.content)
            code = answer["code"]
        except (ValueError, LookupError, TypeError, RecursionError):
            if response.status_code == URL_TOO_LONG:
                return TOO_BIG
            status = str(response.status_code)
            if response.is_redirect:
                status += ", a redirect, which jaxvrp does not follow"
            raise InputError(
                f"{self.name} answered with status {status}, and not as OSRM does; give the URL "
                "of osrm-routed, such as http://localhost:5000"
            ) from None
        if code == "Ok":
            return answer
        if code == "TooBig":
            return TOO_BIG
        raise refusal(self.name, code, str(answer.get("message", "")), ids)

    def _get(self, url: str) -> Any:
        """Return the HTTP response to a request, or raise `InputError` if none comes."""
        import requests  # slow to load

        if self._session is None:
            self._session = _session_with_retries()
        try:
            return self._session.get(
                url,
                timeout=(CONNECT_SECONDS, ANSWER_SECONDS),
                allow_redirects=False,
                # "" means no proxy. If it were left out, requests would take a proxy from the
                # environment, even for a server on this machine.
                proxies=dict.fromkeys(["http", "https", "all"], self._proxy),
            )
        except (requests.exceptions.ProxyError, requests.exceptions.InvalidSchema):
            raise InputError(
                f"{self._proxy_name} cannot be used to reach OSRM; mend HTTP_PROXY or HTTPS_PROXY, "
                "or add the server to NO_PROXY"
            ) from None
        except requests.RequestException as error:
            failure = "did not answer in time" if "timed out" in str(error) else "cannot be reached"
            raise InputError(
                f"{self.name} {failure}, in {RETRIES + 1} tries; start it, or check the URL. What "
                "it has answered so far is kept"
            ) from None


def _split_url(url: object) -> SplitResult:
    """Return the parts of an HTTP or HTTPS URL, and refuse anything else."""
    with suppress(ValueError):
        parts = urlsplit(url if isinstance(url, str) else "")
        # Reading `port` raises ValueError unless it is absent or a number from 0 to 65535.
        has_usable_port = parts.port != 0  # no server listens on port 0
        if parts.scheme in ("http", "https") and parts.hostname and has_usable_port:
            return parts
    shown = _without_credentials(url) if isinstance(url, str) else url
    raise InputError(f"--osrm is {quoted(shown)}; give a URL such as http://localhost:5000")


def _without_credentials(address: str) -> str:
    """Return what follows "user:password@" in an address, or all of it if it has no such part."""
    _credentials, _, host = address.rpartition("@")
    return host


def _cache_file(url: str) -> Path | None:
    """Return the file for the answer to a request, or None if there is nowhere to cache it."""
    folder = cache_folder(CACHE_FOLDER)
    if folder is None:
        return None
    return folder / f"{hashlib.sha256(url.encode()).hexdigest()}.json"


def _session_with_retries() -> Any:
    import requests  # slow to load
    from urllib3.util import Retry

    retry = Retry(
        RETRIES,
        backoff_factor=BACKOFF,
        status_forcelist=BUSY_STATUSES,
        raise_on_status=False,
        respect_retry_after_header=False,
    )
    session = requests.Session()
    for scheme in "http://", "https://":
        session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
    return session


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:  # a name, such as "localhost", "localhost." or "osrm.localhost"
        last_label = host.rstrip(".").split(".")[-1]
        return last_label == "localhost"
    return address.is_loopback or address.is_unspecified


def _proxy_for(url: str) -> str:
    """Return the proxy that the environment names for the URL, or "" if there is none."""
    from requests import utils  # slow to load

    return utils.select_proxy(url, utils.get_environ_proxies(url)) or ""
