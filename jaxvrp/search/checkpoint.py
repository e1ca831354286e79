"""Checkpoints: the state of a search between two generations, and the file that stores it.

The file holds a line that names its type, a SHA-256 digest of the rest, a line of JSON, and the
algorithm's arrays in NumPy's .npz format. Nothing in it is pickled.
"""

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
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.result import Milestone, estimate_generations, history_from_json

MAGIC = b"jaxvrp checkpoint\n"
DIGEST_SIZE = 32  # bytes of SHA-256
REFUSAL_ADVICE = "It was left untouched; move it away or name another file to start afresh"
# The instance and the warm start ("initial") are stored as hashes, which messages do not show.
HASHED_SETTINGS = "instance", "initial"


class Snapshot(NamedTuple):
    """Everything that the next generation depends on. A snapshot is never changed once taken.

    Attributes:
        generations: The number of complete generations, counting the first population.
        evaluations: The evaluations spent so far.
        seconds: The search time spent so far.
        entries: The plans in the archive.
        history: A milestone, with the front's points, for each generation that changed the front.
        state: The algorithm's named tuple of arrays, or None before the first population.
        history_generations: The generation of each milestone in `history`.
    """

    generations: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    entries: tuple[ArchiveEntry, ...] = ()
    history: tuple[Milestone, ...] = ()
    state: Any = None
    history_generations: tuple[int, ...] = ()


def save(path: StrPath, settings: dict[str, Any], snapshot: Snapshot) -> None:
    """Write a checkpoint atomically, with the settings that identify its run."""
    body = pack_snapshot(snapshot, format=CHECKPOINT_FORMAT, settings=settings)
    write_atomically(path, MAGIC + hashlib.sha256(body).digest() + body)


def load(path: StrPath) -> tuple[dict[str, Any], bytes]:
    """Return a checkpoint's settings and its packed snapshot, or raise if the file is damaged."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    body_start = len(MAGIC) + DIGEST_SIZE
    digest = content[len(MAGIC) : body_start]
    body = content[body_start:]
    if not content.startswith(MAGIC) or hashlib.sha256(body).digest() != digest:
        raise InputError(f"{path} is damaged, or is not a jaxvrp checkpoint. {REFUSAL_ADVICE}")
    header_line, _, _ = body.partition(b"\n")
    header = json.loads(header_line)
    require_format(path, header["format"], CHECKPOINT_FORMAT)
    return header["settings"], body


def pack_snapshot(snapshot: Snapshot, **extras: Any) -> bytes:
    """Return a snapshot as bytes: a line of JSON that includes `extras`, then the state."""
    header = snapshot._asdict() | extras
    header["state"] = None  # its arrays follow the JSON line
    # An entry's `distance` is its score.
    header["entries"] = [
        [entry.vehicles, entry.distance, entry.tour.tolist()] for entry in snapshot.entries
    ]
    arrays = {} if snapshot.state is None else snapshot.state._asdict()
    for name, array in arrays.items():
        if np.asarray(array).dtype.hasobject:
            raise InputError(
                f"the state's {name} is not an array of numbers, so it cannot be stored"
            )
    body = io.BytesIO()
    body.write(json.dumps(header).encode() + b"\n")
    np.savez(body, **arrays)
    return body.getvalue()


def unpack_snapshot(body: bytes, state_type: Callable[..., Any]) -> Snapshot:
    """Return the snapshot that `pack_snapshot` turned into these bytes.

    `state_type` is the algorithm's named tuple, which is rebuilt from the stored arrays.
    """
    header_line, _, npz = body.partition(b"\n")
    header = json.loads(header_line)
    with np.load(io.BytesIO(npz), allow_pickle=False) as arrays:
        # With NumPy before 2.2, earlier releases stored the option allow_pickle as an array.
        fields = {name: arrays[name] for name in arrays.files if name != "allow_pickle"}
    entries = tuple(
        ArchiveEntry(vehicles, score, np.array(tour, np.int32))
        for vehicles, score, tour in header["entries"]
    )
    history = history_from_json(header["history"])
    last_generation = header["generations"] - 1  # the first population is generation 0
    # Checkpoints of version 0.1.0 may lack "history_generations".
    estimated_generations = estimate_generations(history, header["evaluations"], last_generation)
    return Snapshot(
        generations=header["generations"],
        evaluations=header["evaluations"],
        seconds=header["seconds"],
        entries=entries,
        history=tuple(history),
        state=state_type(**fields) if fields else None,
        history_generations=tuple(header.get("history_generations", estimated_generations)),
    )


def require_same_run(path: StrPath, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Raise an `InputError` unless a checkpoint's settings agree with those of the new run."""
    if differences := describe_differences(stored, wanted):
        raise InputError(
            f"the checkpoint {path} belongs to another run: {differences}. {REFUSAL_ADVICE}"
        )


def describe_differences(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    """Return in words how two runs' settings differ, or an empty string if they agree.

    A setting that only one of the runs has is ignored, because releases add and retire settings.
    """
    changed = [name for name in stored if name in wanted and stored[name] != wanted[name]]
    if "algorithm" in changed:
        changed = ["algorithm"]  # comparing the parameters of two algorithms would only confuse
    elif "instance" in changed and {"objectives", "max_plans"} & set(changed):
        changed.remove("instance")  # its hash includes those two
    phrases = []
    for name in changed:
        if name in HASHED_SETTINGS:
            phrases.append(f"it has another {name}")
        elif name == "objectives":
            stored_names = stored[name] or "the default ones"
            wanted_names = wanted[name] or "the default ones"
            phrases.append(f"its objectives are {stored_names}, not {wanted_names}")
        else:
            phrases.append(f"its {name} is {stored[name]}, not {wanted[name]}")
    return "; ".join(phrases)
