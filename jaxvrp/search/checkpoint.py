"""A search between two generations, and its file: a digest, JSON and arrays, without pickle."""

import hashlib
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.versions import CHECKPOINT_FORMAT, require_format
from jaxvrp.search.archive import Entry
from jaxvrp.search.result import Milestone, estimated_generations

MAGIC = b"jaxvrp checkpoint\n"
DIGEST_SIZE = 32
ADVICE = "It was left untouched; move it away or name another file to start afresh"


class Snapshot(NamedTuple):
    """All that the next generation depends on. It is never changed once taken."""

    generations: int = 0  # finished, the first population included
    evaluations: int = 0
    seconds: float = 0.0
    entries: tuple[Entry, ...] = ()
    history: tuple[Milestone, ...] = ()
    state: Any = None  # the algorithm's named tuple of arrays
    history_generations: tuple[int, ...] = ()


def save(path: StrPath, settings: dict[str, Any], snapshot: Snapshot) -> None:
    body = packed(snapshot, format=CHECKPOINT_FORMAT, settings=settings)
    write_atomically(path, MAGIC + hashlib.sha256(body).digest() + body)


def load(path: StrPath) -> tuple[dict[str, Any], bytes]:
    """The run's settings and its packed snapshot, if the file is whole."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    digest, body = content[len(MAGIC) :][:DIGEST_SIZE], content[len(MAGIC) + DIGEST_SIZE :]
    if not content.startswith(MAGIC) or hashlib.sha256(body).digest() != digest:
        raise InputError(f"{path} is damaged, or is not a jaxvrp checkpoint. {ADVICE}")
    header = json.loads(body.partition(b"\n")[0])
    require_format(path, header["format"], CHECKPOINT_FORMAT)
    return header["settings"], body


def require_same_run(path: StrPath, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    if difference := differences(stored, wanted):
        raise InputError(f"the checkpoint {path} is of another run: {difference}. {ADVICE}")


def packed(snapshot: Snapshot, **extras: Any) -> bytes:
    """A line of JSON, then the state's arrays."""
    header = snapshot._asdict() | extras | {"state": None}
    header["entries"] = [[*entry[:2], entry.tour.tolist()] for entry in snapshot.entries]
    arrays = {} if snapshot.state is None else snapshot.state._asdict()
    body = io.BytesIO()
    body.write(json.dumps(header).encode() + b"\n")
    for name, array in arrays.items():
        if np.asarray(array).dtype.hasobject:
            raise InputError(f"the state's {name} is no array of numbers, so it cannot be stored")
    np.savez(body, **arrays)
    return body.getvalue()


def unpacked(body: bytes, state: Callable[..., Any]) -> Snapshot:
    line, _, zipped = body.partition(b"\n")
    header = json.loads(line)
    with np.load(io.BytesIO(zipped), allow_pickle=False) as arrays:
        # Under NumPy before 2.2, earlier releases stored that option as if it were an array.
        fields = {name: arrays[name] for name in arrays.files if name != "allow_pickle"}
    restored = state(**fields) if fields else None
    history = [Milestone(e, s, [(k, d) for k, d in points]) for e, s, points in header["history"]]
    estimate = estimated_generations(history, header["evaluations"], header["generations"] - 1)
    return Snapshot(
        header["generations"],
        header["evaluations"],
        header["seconds"],
        tuple(Entry(k, d, np.array(tour, np.int32)) for k, d, tour in header["entries"]),
        tuple(history),
        restored,
        tuple(header.get("history_generations", estimate)),
    )


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    """The settings that differ, in words. One that is new, or retired, is no difference."""
    changed = [name for name in stored if stored[name] != wanted.get(name, stored[name])]
    if "algorithm" in changed:
        changed = ["algorithm"]
    return "; ".join(
        f"it has another {name}"
        if name in ("instance", "initial")
        else f"its {name} is {stored[name]}, not {wanted.get(name)}"
        for name in changed
    )
