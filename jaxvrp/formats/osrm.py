"""A client of the user's OSRM server. It follows no redirect, and keeps the answers on disk."""

import hashlib
import ipaddress
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import urlsplit

import numpy as np

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.files import cache_folder, write_atomically

CACHE = "osrm/1"  # the number is the format's version
CONNECT_SECONDS, ANSWER_SECONDS, RETRIES, BACKOFF = 5.0, 60.0, 3, 0.5
SERVICE = re.compile(r"/(?:table|route)/v1/([\w-]+)$")
COORDINATE = re.compile(r"coordinate (\d{1,9})\b", re.IGNORECASE)
TOO_BIG = {"code": "TooBig"}
Read = TypeVar("Read")


class Server:
    def __init__(self, url: object) -> None:
        try:
            parts = urlsplit(url if isinstance(url, str) else "")
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise InputError(f"--osrm is {quoted(url)}; give a URL such as http://localhost:5000")
        path = parts.path.rstrip("/")
        self._profile = found[1] if (found := SERVICE.search(path)) else "driving"
        self._root = f"{parts.scheme}://{parts.netloc}{SERVICE.sub('', path)}"
        self._query = f"&{parts.query}" * bool(parts.query)  # such as a key
        self.name = f"the OSRM server at {printable(parts.netloc.rpartition('@')[2])}"
        self._session: Any = None
        self._proxy = "" if _is_loopback(parts.hostname or "") else _proxy_for(self._root)
        if self._proxy:
            self.name += f", through {self._proxy_name},"

    @property
    def _proxy_name(self) -> str:
        address = self._proxy.rpartition("@")[2].rpartition("//")[2].rstrip("/")
        return f"the proxy at {printable(address)}"

    def ask(
        self,
        service: str,
        places: np.ndarray,
        ids: Sequence[object],
        query: str,
        read: Callable[[Any], Read],
    ) -> Read | None:
        """What `read` makes of the answer, or None if the places are too many for the server."""
        points = ";".join(f"{east:.6f},{north:.6f}" for east, north in places.tolist())
        url = f"{self._root}/{service}/v1/{self._profile}/{points}?{query}{self._query}"
        folder = cache_folder(CACHE)
        kept = folder and folder / f"{hashlib.sha256(url.encode()).hexdigest()}.json"
        if kept:
            with suppress(OSError, ValueError, InputError):
                stored = json.loads(kept.read_bytes())
                return None if stored == TOO_BIG else self._read(read, stored)
        answer = self._answer(url, ids)
        if answer == TOO_BIG and len(places) <= 2:
            raise InputError(f"{self.name} refuses even two places as too many; raise its limits")
        found = None if answer == TOO_BIG else self._read(read, answer)
        if kept:
            with suppress(InputError):  # a full disk costs only the next run's time
                write_atomically(kept, json.dumps(answer))
        return found

    def _read(self, read: Callable[[Any], Read], answer: Any) -> Read:
        try:
            return read(answer)
        except (LookupError, TypeError, ValueError) as error:
            detail = f"it lacks {error}" if isinstance(error, KeyError) else printable(error)[:200]
            raise InputError(
                f"{self.name} gave an answer that is not OSRM's ({detail}); check the URL, and "
                "that it runs OSRM 5.18 or later"
            ) from None

    def _answer(self, url: str, ids: Sequence[object]) -> dict[str, Any]:
        response = self._get(url)
        try:
            answer = json.loads(response.content)
            code = answer["code"]
        except (ValueError, LookupError, TypeError, RecursionError):
            if response.status_code == 414:
                return TOO_BIG
            moved = ", a redirect, which jaxvrp does not follow" * response.is_redirect
            raise InputError(
                f"{self.name} answered with status {response.status_code}{moved}, and not as OSRM "
                "does; give the URL of osrm-routed, such as http://localhost:5000"
            ) from None
        if code == "NoSegment" and (named := COORDINATE.search(str(answer.get("message")))):
            for own in ids[int(named[1]) :][:1]:
                raise InputError(
                    f"{self.name} finds no road near {quoted(own)}; check its position, and that "
                    "the map holds it"
                )
        if code not in ("Ok", "TooBig"):
            words = printable(f"{code}: {answer.get('message', '')}")[:200]
            raise InputError(f"{self.name} refused ({words}); check that its map holds your stops")
        return answer if code == "Ok" else TOO_BIG

    def _get(self, url: str) -> Any:
        import requests  # slow to load
        from urllib3.util import Retry

        if self._session is None:
            busy = 429, 500, 502, 503, 504
            retry = Retry(
                RETRIES,
                backoff_factor=BACKOFF,
                status_forcelist=busy,
                raise_on_status=False,
                respect_retry_after_header=False,
            )
            self._session = requests.Session()
            for scheme in "http://", "https://":
                self._session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
        try:
            timeout = CONNECT_SECONDS, ANSWER_SECONDS
            proxies = dict.fromkeys(["http", "https", "all"], self._proxy)
            return self._session.get(url, timeout=timeout, allow_redirects=False, proxies=proxies)
        except (requests.exceptions.ProxyError, requests.exceptions.InvalidSchema):
            raise InputError(
                f"{self._proxy_name} cannot be used to reach OSRM; mend HTTP_PROXY or HTTPS_PROXY, "
                "or add the server to NO_PROXY"
            ) from None
        except requests.RequestException as error:
            slow = "timed out" in str(error)
            fault = "did not answer in time" if slow else "cannot be reached"
            raise InputError(
                f"{self.name} {fault}, in {RETRIES + 1} tries; start it, or check the URL. What it "
                "has answered so far is kept"
            ) from None


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return f".{host}".rstrip(".").endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def _proxy_for(url: str) -> str:
    """The one that the environment names for it, or else none."""
    from requests import utils  # slow to load

    return utils.select_proxy(url, utils.get_environ_proxies(url)) or ""
