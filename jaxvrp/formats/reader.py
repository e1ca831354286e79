"""`read`: an instance from a file, whose content tells its format."""

import dataclasses
import datetime
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, listing, printable, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats import benchmarks, foreign, pickup_delivery, solomon, splitting, vrplib
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.plausibility import implausible
from jaxvrp.formats.table import stages
from jaxvrp.formats.table.cells import grid, sources
from jaxvrp.formats.table.cells.tables import Table, table_of, table_of_text
from jaxvrp.formats.table.cells.workbook import ZIP
from jaxvrp.formats.table.mapping.doubts import UnclearError
from jaxvrp.formats.text import decode, read_bytes
from jaxvrp.formats.travel import add_travel, ask_about_travel
from jaxvrp.formats.understanding import summary
from jaxvrp.formats.vehicles import fleet_of, lateness_of, preference_cost_of
from jaxvrp.formats.vroom import problem as vroom
from jaxvrp.problem.model.geometry import Rounding
from jaxvrp.problem.model.instance import Instance

READERS = vroom, vrplib, pickup_delivery, solomon
NEEDS_CAPACITY = "it does not say what a vehicle carries; set --capacity"


def read(
    source: Any,
    *,
    capacity: float | None = None,
    vehicles: int | None = None,
    rounding: Rounding | None = None,
    columns: Mapping[str, str] | StrPath | None = None,
    depot: str | int | tuple[float, float] | None = None,
    speed: float | None = None,
    time_unit: str | None = None,
    distance_matrix: Any = None,
    duration_matrix: Any = None,
    osrm: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore: Sequence[str] = (),
    date: str | datetime.date | None = None,
    distance_unit: str | None = None,
    duration_unit: str | None = None,
    clock_times: bool = False,
    degrees: bool = False,
    fleet: Any = None,
    max_day: float | str | None = None,
    max_driving: float | str | None = None,
    max_distance: float | None = None,
    max_stops: int | None = None,
    open_routes: bool = False,
    reloads: int | str | None = None,
    breaks: Sequence[str] = (),
    partial: bool = False,
    fewer: int | None = None,
    depots: Any = None,
    places: Any = None,
    optional_breaks: bool = False,
    end_empty: bool = False,
    max_overtime: float | str | None = None,
    overtime_cost: float | None = None,
    late_cost: float | None = None,
    max_late: float | str | None = None,
    preference_cost: float | None = None,
    split_orders: bool = False,
) -> Instance:
    """Read a table, a DataFrame, VROOM's JSON, a benchmark's file, or a benchmark by its name.

    Messages name each keyword as its command-line option. `instance.legend.summary` says what was
    understood, what looks wrong gets a warning, and docs/formats.md has the details.

    Args:
        capacity, vehicles: What a vehicle carries, and the largest fleet; they override the file.
        rounding: "exact" (the default), "dimacs", "nearest" or "thousandths".
        columns: The file of a mapping; or headings by role, such as {"demand": "weight"} or
            {"vehicles.ready": "from"}, where "" says that no column has the role.
        depot: A table's depot: a row's id or name, or (latitude, longitude) or (x, y).
        speed: Distance per hour; km/h for latitude and longitude.
        time_unit: Of plain numbers: "seconds", "minutes" (the default) or "hours".
        distance_matrix, duration_matrix: A file, an array or a DataFrame.
        osrm: The URL of your OSRM server, which is asked for distances, times and roads.
        decimal, date_order, sheet, encoding: Needed only where a file is ambiguous.
        ignore: Columns, or VRPLIB keywords, whose rules are not to be kept.
        date: The day to plan, where a table has several.
        distance_unit, duration_unit: Of x and y, and of matrices that state none.
        clock_times, degrees: That 930 means 09:30; that x and y are longitude and latitude.
        fleet: A table of vehicles: a file, a DataFrame, or the name of a sheet.
        max_day, max_driving, max_distance, max_stops: Limits for every vehicle. A time may be "8h".
        open_routes: Vehicles end at their last stop.
        reloads: How often every vehicle may reload at its start: a number, or "any".
        breaks: For every vehicle, each as "30min@11:30-13:30": its length, and when it may start.
        partial, fewer: As in `solve`.
        depots, places: A table of depots, and one of the places that orders name; each as `fleet`.
        optional_breaks, end_empty: For every vehicle, as in `Break` and `Vehicle`.
        max_overtime, overtime_cost: For every vehicle; the price is for an hour.
        late_cost, max_late: For every stop, as in `Instance`.
        preference_cost: The cost of each stop that is not served by its usual driver or vehicle.
        split_orders: Divide a table's order that fits no vehicle into the fewest parts that do.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "source"})
    return read_with(source, options)


def read_with(source: Any, options: Options) -> Instance:
    draft = draft_of(source, options)
    try:
        with naming(source, options):
            return completed(draft, options)
    finally:
        for warning in draft.warnings:
            warnings.warn(printable(warning), stacklevel=3)


def draft_of(source: Any, options: Options) -> Draft:
    """All that can be read, with the questions that remain."""
    path = None if grid.is_frame(source) else find(source)
    content = read_bytes(path) if path else b""
    with naming(source, options):
        if path:
            draft = _parse(content, options)
        else:
            stops = table_of("stops", grid.from_frame(source), options.told.headings("stops"))
            draft = _from_tables(stops, options)
        overrides = {name: getattr(options, name) for name in ("capacity", "vehicles", "rounding")}
        draft.fields |= {name: value for name, value in overrides.items() if value is not None}
        draft.fields.setdefault("name", path.stem if path else "")
        if "capacity" not in draft.fields and not all("capacity" in k for k in draft.kinds or [{}]):
            draft.questions.append(NEEDS_CAPACITY)
        ask_about_travel(draft, dataclasses.replace(options, **draft.settled))
    return draft


def completed(draft: Draft, options: Options) -> Instance:
    options = dataclasses.replace(options, **draft.settled)
    if not draft.questions:
        add_travel(draft, options)
    if draft.questions:
        raise UnclearError(listing(draft.questions), draft.mapping.doubts if draft.mapping else ())
    instance = _instance_of(draft, options)
    if options.split_orders and splitting.split_orders(draft, instance):
        instance = _instance_of(draft, options)
    draft.warnings += implausible(instance, draft, options)
    return instance


def _instance_of(draft: Draft, options: Options) -> Instance:
    fleet, partial, fewer = fleet_of(draft, options), options.partial, options.fewer
    legend = dataclasses.replace(draft.legend, summary=summary(draft, options), osrm=options.osrm)
    if options.speed or options.time_unit or options.osrm:
        clock = dataclasses.replace(legend.clock, unit=options.time.size)
        legend = dataclasses.replace(legend, clock=clock, timed=True)
    fields = draft.fields | lateness_of(options) | preference_cost_of(draft, options)
    return Instance(**fields, legend=legend, fleet=fleet, partial=partial, fewer=fewer)


@contextmanager
def naming(source: Any, options: Options) -> Iterator[None]:
    """Put the names of the files that are at fault before any error."""
    try:
        yield
    except InputError as error:
        name = _files_at_fault(str(error), source, options)
        doubts = error.doubts if isinstance(error, UnclearError) else ()
        raise (
            UnclearError(f"{name}: {error}", doubts) if doubts else InputError(f"{name}: {error}")
        ) from None


def _files_at_fault(message: str, source: Any, options: Options) -> str:
    """A fault in a further table begins with that table's name, as in "the vehicles: line 2"."""
    tables = {"vehicles": options.fleet, "depots": options.depots, "places": options.places}
    files_by_prefix = {
        f"the {table}: ": str(file)
        for table, file in tables.items()
        if isinstance(file, str | os.PathLike) and os.path.isfile(file)  # noqa: PTH113
    }
    main_name = "the DataFrame" if grid.is_frame(source) else str(source)
    faults = message.split("\n  ")[1:] or [message]
    names = (
        next((file for key, file in files_by_prefix.items() if fault.startswith(key)), main_name)
        for fault in faults
    )
    return ", ".join(dict.fromkeys(names))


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
    if content.startswith(ZIP):
        return stages.parse(sources.of_workbook(content, options), options)
    text, guessed = decode(content, options.encoding)
    foreign.refuse_other_solvers(text)
    if not vroom.recognises(text):
        foreign.refuse_text(text)
    reader = next((each for each in READERS if each.recognises(text)), None)
    if reader:
        _refuse_options_for_tables(options)
        draft = reader.parse(text, options)
        if tables := sources.named_tables(options):
            stages.add_fleet(draft, tables, options)
    else:
        draft = _from_text(text, options)
    if reader and options.degrees:
        draft.legend = dataclasses.replace(draft.legend, geographic=True)
    if guessed:
        draft.notes.append(f"text taken as {guessed} (--encoding changes that)")
    return draft


def _refuse_options_for_tables(options: Options) -> None:
    beside = options.depot, options.depots, options.places
    if options.told.tables() - {"vehicles"} or any(each is not None for each in beside):
        raise InputError("--column and --depot apply to tables; this file's format fixes both")
    if options.split_orders:
        raise InputError("--split-orders applies to tables; divide the order in this file itself")
    if options.date or options.clock_times:
        raise InputError("--date and --clock-times apply to tables; this file has plain times")


def _from_tables(stops: Table, options: Options) -> Draft:
    return stages.parse({"stops": stops, **sources.named_tables(options)}, options)


def _from_text(text: str, options: Options) -> Draft:
    try:
        stops = table_of_text("stops", text, options.told.headings("stops"), bool(options.date))
        return _from_tables(stops, options)
    except InputError:
        foreign.refuse_labelled_blocks(text)
        raise
