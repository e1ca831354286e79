"""A folder of files that are named by the SHA-256 digest of their content."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.files import write_atomically


class Blobs(NamedTuple):
    """The blobs of one day. The server and the workers both read and write them."""

    folder: Path

    def add(self, content: bytes) -> str:
        """Store the content, and return its digest."""
        digest = hashlib.sha256(content).hexdigest()
        if not (self.folder / digest).exists():
            write_atomically(self.folder / digest, content)
        return digest

    def add_json(self, value: Any) -> str:
        """Store a value as JSON, and return its digest."""
        return self.add(_as_json(value))

    def content(self, digest: str) -> bytes:
        """Return the content that has this digest."""
        try:
            return (self.folder / digest).read_bytes()
        except FileNotFoundError:
            raise InputError("A file of this day is missing. Load it again.") from None

    def json(self, digest: str) -> Any:
        """Return the value that has this digest."""
        return json.loads(self.content(digest))


def digest_of_json(value: Any) -> str:
    """Return the digest that `Blobs.add_json` would give."""
    return hashlib.sha256(_as_json(value)).hexdigest()


def _as_json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
