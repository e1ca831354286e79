"""Read an instance from a file, a DataFrame, a dict or the name of a benchmark.

Reading has two steps. `draft_of` detects the format from the file's content, and parses the file
into a `Draft`. `complete_draft` then adds the distances, travel times and fleet options, and builds
the `Instance`.
"""

import dataclasses
import datetime
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, list_errors, printable, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats import benchmarks, foreign, pickup_delivery, solomon, splitting, tenerife
from jaxvrp.formats.cancelling import drop_cancelled
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.json_values import parse_json
from jaxvrp.formats.options import Options
from jaxvrp.formats.plausibility import plausibility_warnings
from jaxvrp.formats.shown_units import add_shown_units
from jaxvrp.formats.summary import summarise_reading
from jaxvrp.formats.table import stages
from jaxvrp.formats.table.cells import documents, grid, sources
from jaxvrp.formats.table.cells.tables import Table, table_of, table_of_text
from jaxvrp.formats.table.cells.workbook import ZIP
from jaxvrp.formats.table.mapping.ambiguities import AmbiguityError
from jaxvrp.formats.text import decode, read_bytes
from jaxvrp.formats.travel import add_travel, ask_about_travel, legend_with_travel
from jaxvrp.formats.vehicles import build_fleet, lateness_keywords, preference_keywords
from jaxvrp.formats.vroom import problem as vroom
from jaxvrp.formats.vrplib import problem as vrplib
from jaxvrp.problem.model.geometry import Rounding
from jaxvrp.problem.model.instance import Instance

# Each module has `recognises(text)` and `parse(text, options)`. They are tried in this order, and
# a text that none recognises is read as a table.
READERS = vroom, vrplib, pickup_delivery, solomon
KEY_OF_STOPS = re.compile(r'"(stops|features)"\s*:')  # in a problem, or in GeoJSON
KEYS_OF_OTHER_JSON = {"jobs", "shipments", "front", "routes", "summary", "unassigned"}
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
    roads: StrPath | None = None,
    road_profile: str | None = None,
    detour: float | None = None,
    currency: str | None = None,
) -> Instance:
    """Read an instance from a file, a DataFrame, a dict or the name of a benchmark.

    The format is detected from the content: a table (CSV, TSV, xlsx, JSON or GeoJSON), VROOM's
    JSON, or a benchmark format such as Solomon's or VRPLIB. For Tenerife, name an instance's
    `Specs.dat` file. `instance.legend.summary` says how the input was understood, and values that
    look wrong cause a warning. Messages refer to each keyword by its command-line option, such as
    `--max-day` for `max_day`. docs/formats.md has the details.

    Args:
        source: A path, a pandas DataFrame of stops, a benchmark's name such as "R201", or the
            content of a JSON problem, as in {"stops": [{"id": "A", ...}], "vehicles": [...]}.
        capacity: The capacity of each vehicle. It overrides the file.
        vehicles: The largest number of vehicles. It overrides the file.
        rounding: How distances are rounded: "exact" (the default), "dimacs", "nearest" or
            "thousandths".
        columns: What a table's columns mean. Give the path of a mapping file, or a dict from roles
            to headings, such as {"demand": "weight"} or {"vehicles.ready": "from"}. The heading ""
            says that no column has the role.
        depot: A table's depot: the id or name of a row, (latitude, longitude), or (x, y).
        speed: The driving speed as distance per hour, which is km/h for latitude and longitude.
        time_unit: The unit of times that are bare numbers: "seconds", "minutes" (the default) or
            "hours".
        distance_matrix: The road distances, as a file, an array or a DataFrame.
        duration_matrix: The travel times, as a file, an array or a DataFrame.
        osrm: The URL of your OSRM server, which supplies distances, times and the roads for maps.
        decimal: The decimal mark, "." or ",". It is needed only if the file is ambiguous.
        date_order: "dmy" or "mdy". It is needed only if the file's dates are ambiguous.
        sheet: The sheet of a workbook to read. It is needed only if several could hold the stops.
        encoding: The encoding of a text file. It is needed only if it cannot be detected.
        ignore: Columns, VRPLIB keywords or VROOM keys whose constraints should not be applied.
        date: The day to plan, if a table covers several.
        distance_unit: The unit of x and y, and of a distance matrix that states no unit.
        duration_unit: The unit of a matrix of travel times that states no unit.
        clock_times: Whether a number such as 930 means the time 09:30.
        degrees: Whether x and y are longitude and latitude.
        fleet: A table of vehicles, as a file, a DataFrame, a list of dicts or the name of a sheet.
        max_day: The longest working day of every vehicle, as a number or a text such as "8h".
        max_driving: The longest driving time of every route, written like `max_day`.
        max_distance: The longest distance of every route.
        max_stops: The largest number of stops on every route.
        open_routes: Whether vehicles end at their last stop, without returning to the depot.
        reloads: How often every vehicle may reload at its start depot: a number, or "any".
        breaks: The breaks of every vehicle. "30min@11:30-13:30" lasts 30 minutes, and starts
            between 11:30 and 13:30.
        partial: Whether stops may be left unserved, as in `solve`.
        fewer: How many smaller fleets to report if stops may be left unserved, as in `solve`.
        depots: A table of depots, given like `fleet`.
        places: A table of the locations that the orders refer to, given like `fleet`.
        optional_breaks: Whether a route may skip a break if the route ends before the break's
            window closes; see `Break`.
        end_empty: Whether every vehicle unloads its pickups before it ends; see `Vehicle`.
        max_overtime: By how much every vehicle may exceed `max_day`.
        overtime_cost: The extra cost per hour of overtime.
        late_cost: The cost per unit of time that any stop is late, as in `Instance`.
        max_late: The greatest lateness allowed at every stop, as in `Instance`.
        preference_cost: The cost of each stop that is not served by its usual driver or vehicle.
        split_orders: Whether to divide a table's order that fits no vehicle into the fewest parts
            that do.
        roads: An OpenStreetMap file (.osm.pbf), which supplies distances, times and the roads for
            maps. It needs the extra `roads`.
        road_profile: Who travels on those roads: "car" (the default), "bicycle" or "foot".
        detour: How much longer roads are than straight lines, such as 1.3.
        currency: The currency in which costs are shown, such as "GBP". Nothing is converted.

    Raises:
        InputError: If the input cannot be read, or if it is ambiguous and no keyword resolves it.
    """
    keywords = dict(locals())  # each parameter but `source` is a field of `Options`
    del keywords["source"]
    return read_with(source, Options(**keywords))


def as_instance(source: Any) -> Instance:
    """Return the source if it is already an instance, and otherwise read it."""
    return source if isinstance(source, Instance) else read(source)


def read_with(source: Any, options: Options) -> Instance:
    """Read an instance like `read`, with the keywords gathered in `options`."""
    draft = draft_of(source, options)
    # The warnings are issued even after an error, since they may explain it.
    try:
        with prefix_errors_with_files(source, options):
            return complete_draft(draft, options)
    finally:
        for warning in draft.warnings:
            warnings.warn(printable(warning), stacklevel=3)  # points at the caller of `read`


def find_instance_file(source: StrPath) -> Path:
    """Return the file that a path, or the name of a benchmark, refers to."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path, a benchmark's name or a DataFrame, not {quoted(source)}"
        )
    if os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, it never raises
        return Path(source)
    name = Path(source).name
    is_bare_name = os.fspath(source) == name
    if is_bare_name and (benchmark := benchmarks.locate(name)):
        return benchmark
    tenerife.refuse_prefix(source)
    raise InputError(
        f"there is no file {source}, and no benchmark of that name; give a path, or a name such "
        "as R201 or C1_2_1"
    )


def draft_of(source: Any, options: Options) -> Draft:
    """Parse the source into a draft, whose `questions` list what the user must still supply."""
    is_in_memory = grid.is_frame(source) or documents.is_document(source)
    path = None if is_in_memory else find_instance_file(source)
    if path:
        tenerife.refuse_folder(path)
    content = read_bytes(path) if path else b""
    with prefix_errors_with_files(source, options):
        draft = _parse_file(path, content, options) if path else _parse_in_memory(source, options)
        for name in "capacity", "vehicles", "rounding":
            override = getattr(options, name)
            if override is not None:
                draft.fields[name] = override
        draft.fields.setdefault("name", path.stem if path else "")
        if not _has_capacity(draft):
            draft.questions.append(NEEDS_CAPACITY)
        ask_about_travel(draft, _with_file_options(options, draft))
    return draft


def complete_draft(draft: Draft, options: Options) -> Instance:
    """Build the instance from a draft, or raise one error that lists its open questions."""
    options = _with_file_options(options, draft)
    if not draft.questions:
        add_travel(draft, options)  # reading the matrices may add questions
    if draft.questions:
        ambiguous_columns = draft.mapping.ambiguities if draft.mapping else ()
        raise AmbiguityError(list_errors(draft.questions), ambiguous_columns)
    drop_cancelled(draft, options.cancelled)
    add_shown_units(draft, options)
    instance = _build_instance(draft, options)
    if options.split_orders and splitting.split_orders(draft, instance):
        drop_cancelled(draft, options.cancelled)  # the parts have their ids only now
        instance = _build_instance(draft, options)  # again, since splitting changed the draft
    draft.warnings += plausibility_warnings(instance, draft, options)
    return instance


@contextmanager
def prefix_errors_with_files(source: Any, options: Options) -> Iterator[None]:
    """Prefix any `InputError` raised in the block with the names of the files that caused it."""
    try:
        yield
    except InputError as error:
        message = f"{_files_to_blame(str(error), source, options)}: {error}"
        if isinstance(error, AmbiguityError) and error.ambiguities:
            raise AmbiguityError(message, error.ambiguities) from None
        raise InputError(message) from None


def _files_to_blame(message: str, source: Any, options: Options) -> str:
    """Return the names of the files that an error message is about.

    An error in the vehicles, depots or places begins with the table's name, as in "the vehicles:
    line 2". Any other error is in the main source.
    """
    tables = {"vehicles": options.fleet, "depots": options.depots, "places": options.places}
    file_by_prefix = {
        f"the {table}: ": str(file)
        for table, file in tables.items()
        if isinstance(file, str | os.PathLike) and os.path.isfile(file)  # noqa: PTH113
    }
    main_name = _describe_source(source)
    # `list_errors` puts several errors on indented lines below a heading.
    _heading, *listed_errors = message.split("\n  ")
    errors = listed_errors or [message]
    names = []
    for error in errors:
        files = [file for prefix, file in file_by_prefix.items() if error.startswith(prefix)]
        names.append(files[0] if files else main_name)
    return ", ".join(dict.fromkeys(names))


def _describe_source(source: Any) -> str:
    if grid.is_frame(source):
        return "the DataFrame"
    return "the problem" if documents.is_document(source) else str(source)


def _with_file_options(options: Options, draft: Draft) -> Options:
    """Return the options, overridden by those that the file's format fixes, such as a time unit."""
    return dataclasses.replace(options, **draft.fixed_options)


def _has_capacity(draft: Draft) -> bool:
    """Return whether the draft has a capacity for the whole fleet, or one for each vehicle type."""
    if "capacity" in draft.fields:
        return True
    return bool(draft.vehicle_types) and all(
        "capacity" in vehicle_type for vehicle_type in draft.vehicle_types
    )


def _build_instance(draft: Draft, options: Options) -> Instance:
    fleet = build_fleet(draft, options)
    legend = dataclasses.replace(draft.legend, summary=summarise_reading(draft, options))
    legend = legend_with_travel(legend, options)
    keywords = draft.fields | lateness_keywords(options) | preference_keywords(draft, options)
    return Instance(
        **keywords, legend=legend, fleet=fleet, partial=options.partial, fewer=options.fewer
    )


def _parse_file(path: Path, content: bytes, options: Options) -> Draft:
    tenerife.refuse_matrix_file(path)
    foreign.refuse_binary(content)
    is_workbook = content.startswith(ZIP)
    if is_workbook:
        return stages.parse(sources.of_workbook(content, options), options)
    text, guessed_encoding = decode(content, options.encoding)
    draft = _parse_text(path, text, options)
    if guessed_encoding:
        draft.notes.append(f"text taken as {guessed_encoding} (--encoding changes that)")
    return draft


def _parse_text(path: Path, text: str, options: Options) -> Draft:
    """Parse a text with the first reader that recognises it, or else as a table."""
    document = find_problem_document(text)
    if document is not None:
        return _parse_document(document, options)
    foreign.refuse_other_solvers(text)
    if not vroom.recognises(text):  # `refuse_text` would refuse any JSON
        foreign.refuse_text(text)
    reader = next((reader for reader in READERS if reader.recognises(text)), None)
    if reader is None:
        tenerife.refuse_other_layout(path, options)
        return _parse_delimited_text(text, options)

    _refuse_table_options(options)
    draft = reader.parse(text, options)
    if reader is solomon and tenerife.recognises(draft, path):
        tenerife.adapt(draft, text, path, options)
        options = _with_file_options(options, draft)  # a table of vehicles must be read in seconds
    if tables := sources.named_tables(options):
        stages.add_fleet(draft, tables, options)
    if options.degrees:
        draft.legend = dataclasses.replace(draft.legend, geographic=True)
    return draft


def find_problem_document(text: str) -> Any:
    """Return the JSON in a text if it is meant to hold tables, and otherwise None."""
    if not documents.DOCUMENT_START.match(text):
        return None
    is_object = text.lstrip().startswith("{")
    if is_object and not KEY_OF_STOPS.search(text):
        foreign.refuse_other_solvers(text)
        if vroom.recognises(text):
            return None
    document = parse_json(text)
    if not is_object:
        return document
    # A result has "stops" too. Within a record, any key is only the name of a column.
    has_stops = "stops" in document and "front" not in document
    return document if has_stops or KEYS_OF_OTHER_JSON.isdisjoint(document) else None


def _parse_document(document: Any, options: Options) -> Draft:
    tables = documents.tables_of_problem(document)
    draft = stages.parse(documents.replace_tables(tables, sources.named_tables(options)), options)
    if name := documents.name_of_problem(document):
        draft.fields["name"] = name
    return draft


def _refuse_table_options(options: Options) -> None:
    """Refuse the options that apply only if the stops come from a table."""
    # A table of vehicles can go with any format, so its columns may still be mapped.
    maps_columns = bool(options.user_mapping.tables() - {"vehicles"})
    if maps_columns or options.depot is not None:
        raise InputError("--column and --depot apply to tables; this file's format fixes both")
    if options.depots is not None or options.places is not None:
        raise InputError("--depots and --places apply to tables; this file lists its own locations")
    if options.split_orders:
        raise InputError("--split-orders applies to tables; divide the order in this file itself")
    if options.date or options.clock_times:
        raise InputError("--date and --clock-times apply to tables; this file has plain times")


def _parse_in_memory(source: Any, options: Options) -> Draft:
    """Parse a DataFrame, or a problem that is given as a dict or a list."""
    if documents.is_document(source):
        return _parse_document(source, options)
    stops = table_of("stops", grid.from_frame(source), options.user_mapping.headings("stops"))
    return _parse_tables(stops, options)


def _parse_delimited_text(text: str, options: Options) -> Draft:
    try:
        mapped_headings = options.user_mapping.headings("stops")
        stops = table_of_text("stops", text, mapped_headings, has_days=bool(options.date))
        return _parse_tables(stops, options)
    except InputError:
        foreign.refuse_labelled_blocks(text)  # a better message, if it never was a table
        raise


def _parse_tables(stops: Table, options: Options) -> Draft:
    return stages.parse({"stops": stops, **sources.named_tables(options)}, options)
