"""`read`: an instance from a file, whose content tells its format."""

import os
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats import benchmarks, solomon
from jaxvrp.formats.text import read_text
from jaxvrp.problem.instance import Instance


def read(
    source: StrPath, *, capacity: float | None = None, vehicles: int | None = None
) -> Instance:
    """Read an instance from a file, or a benchmark by its name. Keywords override the file."""
    path = find(source)
    try:
        fields: dict[str, Any] = {"name": path.stem} | solomon.parse(read_text(path)).fields
        options = {"capacity": capacity, "vehicles": vehicles}
        fields |= {name: value for name, value in options.items() if value is not None}
        if "capacity" not in fields:
            raise InputError("it gives no vehicle capacity; set --capacity")
        return Instance(**fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def find(source: StrPath) -> Path:
    if os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, it never raises
        return Path(source)
    if os.fspath(source) == Path(source).name and (found := benchmarks.locate(Path(source).name)):
        return found
    raise InputError(
        f"there is no file {source}, and no benchmark of that name; give a path, or a name such "
        "as R201 or C1_2_1"
    )


def as_instance(source: Any) -> Instance:
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an Instance or a path, not {quoted(source)}")
    return read(source)
