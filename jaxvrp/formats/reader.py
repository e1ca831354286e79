"""`read`: an instance from a file, whose content tells its format."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, listing, printable, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats import benchmarks, foreign, solomon, vrplib
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import SECONDS_IN, Options
from jaxvrp.formats.table import grid, stops
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.text import decode, read_bytes
from jaxvrp.formats.travel import add_travel, ask_about_travel
from jaxvrp.problem.geometry import Rounding
from jaxvrp.problem.instance import Instance

TIMES = {"number": "plain times", "time": "clock times", "timestamp": "timestamps"}


def read(
    source: Any,
    *,
    capacity: float | None = None,
    vehicles: int | None = None,
    rounding: Rounding | None = None,
    columns: Mapping[str, str] | None = None,
    depot: str | int | tuple[float, float] | None = None,
    speed: float | None = None,
    time_unit: str | None = None,
    distance_matrix: Any = None,
    duration_matrix: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a Solomon, VRPLIB, CSV, TSV or xlsx file, a DataFrame, or a benchmark by its name.

    Messages name each keyword as its command-line option. `instance.legend.summary` says what was
    understood, and docs/formats.md has the details.

    Args:
        capacity, vehicles: What a vehicle carries, and the largest fleet; they override the file.
        rounding: "exact" (the default), "dimacs" or "nearest".
        columns: A table's column for a role, such as {"demand": "weight"}; "" says there is none.
        depot: A table's depot: a row's id or name, or (latitude, longitude) or (x, y).
        speed: Distance per hour; km/h for latitude and longitude.
        time_unit: Of plain numbers: "seconds", "minutes" (the default) or "hours".
        distance_matrix, duration_matrix: A file, an array or a DataFrame, in the stops' order.
        decimal, date_order, sheet, encoding: Needed only where a file is ambiguous.
    """
    options = Options(columns or {}, depot, speed, time_unit, decimal, date_order, sheet, encoding)
    matrices = {"distance": distance_matrix, "duration": duration_matrix}
    sources = {kind: matrix for kind, matrix in matrices.items() if matrix is not None}
    path = None if grid.is_frame(source) else find(source)
    content = read_bytes(path) if path else b""
    try:
        draft = (
            _parse(content, options)
            if path
            else stops.parse(Sheet(grid.from_frame(source), options), options)
        )
        overrides = {"capacity": capacity, "vehicles": vehicles, "rounding": rounding}
        draft.fields |= {name: value for name, value in overrides.items() if value is not None}
        draft.fields.setdefault("name", path.stem if path else "")
        if "capacity" not in draft.fields:
            draft.questions.append("it does not say what a vehicle carries; set --capacity")
        ask_about_travel(draft, sources, options)
        if not draft.questions:
            add_travel(draft, sources, options)
        if draft.questions:
            raise InputError(listing(draft.questions))
        return Instance(
            **draft.fields,
            legend=dataclasses.replace(draft.legend, summary=_summary(draft, options)),
        )
    except InputError as error:
        raise InputError(f"{path or 'the DataFrame'}: {error}") from None


def find(source: StrPath) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path, a benchmark's name or a DataFrame, not {quoted(source)}"
        )
    if os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, it never raises
        return Path(source)
    if os.fspath(source) == Path(source).name and (found := benchmarks.locate(Path(source).name)):
        return found
    raise InputError(
        f"there is no file {source}, and no benchmark of that name; give a path, or a name such "
        "as R201 or C1_2_1"
    )


def as_instance(source: Any) -> Instance:
    return source if isinstance(source, Instance) else read(source)


def _parse(content: bytes, options: Options) -> Draft:
    foreign.refuse_binary(content)
    if content.startswith(grid.ZIP):
        return stops.parse(Sheet.of_workbook(content, options), options)
    text, guessed = decode(content, options.encoding)
    foreign.refuse_text(text)
    reader = next((each for each in (vrplib, solomon) if each.recognises(text)), None)
    if reader and (options.columns or options.depot is not None):
        raise InputError("--column and --depot apply to tables; this file's format fixes both")
    draft = reader.parse(text) if reader else stops.parse(Sheet.of_text(text, options), options)
    if guessed:
        draft.notes.append(f"text taken as {guessed} (--encoding changes that)")
    return draft


def _summary(draft: Draft, options: Options) -> str:
    fields, legend = draft.fields, draft.legend
    unit = next(name for name, seconds in SECONDS_IN.items() if seconds == options.unit)
    timed = legend.clock.kind != "number" or legend.geographic or options.speed or options.time_unit
    if "distance" in fields:
        distance = f"distances from a matrix in {legend.distance_unit or 'its own unit'}"
    else:
        distance = "great-circle distances in km" if legend.geographic else "Euclidean distances"
    if fields.get("rounding", "exact") != "exact":
        distance += f", rounding {fields['rounding']}"
    travel = "travel times from a matrix" if "duration" in fields else "travel time equals distance"
    parts = [
        f"Read {draft.format}: {len(fields['ids']) - 1} customers, depot "
        f"{quoted(fields['ids'][0])}",
        distance,
        f"speed {options.speed:g} an hour" if options.speed else travel,
        *([f"{TIMES[legend.clock.kind]}, durations in {unit}"] if timed else []),
        *draft.notes,
    ]
    return printable("; ".join(parts) + ".")
