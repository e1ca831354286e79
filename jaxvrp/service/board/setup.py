"""Reading the instance of a setup, in a worker.

A *setup* is the JSON from which the board reads a day. Any of its keys may be absent:

- `files`: by slot, such as "orders" or "fleet", a file's `name` and the `digest` of its bytes.
  If the bytes are those of the orders' workbook, the name may be that of a sheet.
- `options`: keywords of `read`.
- `mapping`: by table and heading, entries as in a mapping file.
- `added_orders`: further files, whose rows join the orders.
- `cancelled`: the ids of stops to leave out.
- `keeps_done`: whether orders whose status is "done" stay in the instance.
"""

import dataclasses
import datetime
import re
import shutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from jaxvrp.errors import InputError, list_errors, printable, quoted, unknown_name_error
from jaxvrp.files import StrPath
from jaxvrp.formats import tenerife
from jaxvrp.formats.columns import UserMapping, parse_columns_option
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.file_tables import tables_of_file
from jaxvrp.formats.options import FLAGS, Options
from jaxvrp.formats.reader import draft_of, find_instance_file
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.table.vocabulary import normalise_text
from jaxvrp.formats.text import read_bytes
from jaxvrp.problem.model.instance import Instance
from jaxvrp.service.board import mappings
from jaxvrp.service.board.labels import OPTION_KEYWORDS, SLOT_OF_TABLE, SLOT_TITLES, setting_of
from jaxvrp.service.board.mappings import MappingError
from jaxvrp.service.board.wording import FILE_PREFIX, INTERNAL_FILE, in_planners_words
from jaxvrp.service.reading import complete_within_limits, draft_with_travel
from jaxvrp.service.settings import ServerSettings

Json = dict[str, Any]

PATH_CHARACTER = re.compile(r"[/\\:]")  # Excel allows none of these in the name of a sheet
DIGEST = re.compile(r"[0-9a-f]+")
NEEDS_ORDERS = "add the Orders file to begin"
TEXT_KEYWORDS = "sheet", "encoding"


@dataclass
class OpenSetup:
    """A setup whose files are in the worker's folder, and whose tables are loaded.

    Attributes:
        source: The orders' file in the worker's folder.
        name: The instance's name.
        options: The options of reading, without those that are invalid.
        added_names: The user's names of the files of added orders.
        tables: The tables that could be loaded, without the added orders.
        option_errors: What is wrong with an option, by its keyword.
        mapping_errors: The entries of the mapping that cannot be used.
        warnings: What was left out of the setup.
    """

    source: str
    name: str
    options: Options
    added_names: list[str]
    tables: TablesByKind = field(default_factory=dict)
    option_errors: dict[str, str] = field(default_factory=dict)
    mapping_errors: list[MappingError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def parse(self, settings: ServerSettings) -> tuple[Draft, Options]:
        """Return the draft of the instance, and the options with which to complete it."""
        draft, options = draft_with_travel(self.source, self.options, settings)
        if self.options.added_orders and not draft.is_table:
            raise InputError("new orders can be added only if the first orders are a table")
        draft.fields["name"] = self.name
        draft.notes[:] = map(self.with_file_names, draft.notes)
        return draft, options

    def with_file_names(self, message: str) -> str:
        """Return a message with the files of added orders called as the user calls them."""

        def name_file(match: re.Match[str]) -> str:
            names = {str(number): name for number, name in enumerate(self.added_names)}
            return quoted(names[match["slot"]]) if match["slot"] in names else match[0]

        return INTERNAL_FILE.sub(name_file, message)

    def reword(self, message: str) -> str:
        """Return a message of reading in the planner's words."""
        return in_planners_words(self.with_file_names(message))


def read_setup(setup: Json, blobs: Path, settings: ServerSettings) -> Instance:
    """Return the instance of a setup. Its errors and warnings are in the planner's words."""
    opened = None
    caught: list[warnings.WarningMessage] = []
    try:
        opened = open_setup(setup, blobs)
        errors = [*opened.option_errors.values(), *(error.text for error in opened.mapping_errors)]
        if errors:
            raise InputError(list_errors(errors))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            draft, options = opened.parse(settings)
            draft.warnings += opened.warnings
            return complete_within_limits(opened.source, draft, options, settings)
    except InputError as error:
        error.args = (opened.reword(str(error)) if opened else in_planners_words(str(error)),)
        raise
    finally:
        if opened:
            for warning in caught:
                warnings.warn(opened.reword(str(warning.message)), warning.category, stacklevel=2)


def open_setup(setup: Json, blobs: Path) -> OpenSetup:
    """Copy a setup's files to the working directory, and fit its mapping to their tables."""
    files = {slot: file for slot, file in (setup.get("files") or {}).items() if file}
    if unknown_slots := files.keys() - SLOT_TITLES.keys():
        raise unknown_name_error("file", min(unknown_slots), SLOT_TITLES)
    if "orders" not in files:
        raise InputError(NEEDS_ORDERS)
    orders = files.pop("orders")
    # The Tenerife benchmark is recognised by this ending of the file's name.
    ending = tenerife.SPECS_ENDING if orders["name"].endswith(tenerife.SPECS_ENDING) else ""
    source = _copy(orders, blobs, f"orders{ending}")
    sources = {
        slot: file["name"] if _is_sheet(slot, file, orders, source) else _copy(file, blobs, slot)
        for slot, file in files.items()
    }
    added = setup.get("added_orders") or []
    columns, mapping_errors = mappings.parse_entries(setup.get("mapping") or {})
    keywords, option_errors = _valid_options(setup.get("options") or {}, sources)
    roles = keywords.pop("columns", {})
    options = Options(
        **keywords,
        columns=UserMapping(columns, roles),
        keeps_done=bool(setup.get("keeps_done")),
        added_orders=[_copy(file, blobs, str(number)) for number, file in enumerate(added)],
        cancelled=list(map(str, setup.get("cancelled") or [])),
    )
    name = printable(tenerife.instance_name(Path(PurePosixPath(orders["name"]).name)))
    opened = OpenSetup(source, name, options, [file["name"] for file in added])
    opened.option_errors = option_errors
    opened.mapping_errors = mapping_errors
    opened.tables = _load_what_can_be_loaded(source, options)
    _fit_mapping(opened, columns, given_slots={"orders", *files})
    return opened


def _copy(file: Json, blobs: Path, slot: str) -> str:
    """Copy a stored file to the working directory, and return its fixed name there."""
    digest = str(file.get("digest"))
    if not DIGEST.fullmatch(digest) or not (blobs / digest).is_file():
        raise InputError(f"the server no longer has {quoted(file.get('name'))}; add it again")
    return shutil.copyfile(blobs / digest, f"{FILE_PREFIX}{slot}")


def _is_sheet(slot: str, file: Json, orders: Json, source: str) -> bool:
    """Return whether a file stands for a sheet of the orders' workbook."""
    if slot not in SLOT_OF_TABLE.values() or file.get("digest") != orders["digest"]:
        return False
    if PATH_CHARACTER.search(file["name"]):  # the reader would try such a name as a path first
        return False
    content = read_bytes(source)
    return content.startswith(ZIP) and bool(from_workbook(content).get(file["name"]))


def _valid_options(given: Json, sources: dict[str, str]) -> tuple[Json, dict[str, str]]:
    """Return the keywords of `Options` that are valid, and what is wrong with each of the rest."""
    keywords: Json = dict(sources)
    errors = {}
    for keyword, value in given.items():
        if value is None or value == "":
            continue
        try:
            if keyword not in OPTION_KEYWORDS:
                raise unknown_name_error("setting", keyword, OPTION_KEYWORDS)
            with_option = keywords | {keyword: _typed_value(keyword, value)}
            Options(**with_option)
            keywords = with_option
        except InputError as error:
            errors[keyword] = str(error)
    return keywords, errors


def _typed_value(keyword: str, value: Any) -> Any:
    """Return an option's value as `read` takes it. A form may send a number as a text."""
    value_type = FLAGS[keyword].value_type
    label = f"“{setting_of(keyword).label}”"
    if keyword == "columns":
        if not isinstance(value, dict):
            raise InputError(f"columns must map roles to headings, not {quoted(value)}")
        return value
    if keyword == "depot" and isinstance(value, list):
        return tuple(value)
    if value_type is bool and not isinstance(value, bool):
        raise InputError(f"{label} must be on or off, not {quoted(value)}")
    if value_type in (int, float):
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{label} must be a number, not {quoted(value)}") from None
        return int(number) if value_type is int and number.is_integer() else number
    if value_type is str and isinstance(value, list | dict | bool):
        raise InputError(f"{label} must be a text, not {quoted(value)}")
    return str(value) if keyword in TEXT_KEYWORDS else value


def _load_what_can_be_loaded(source: str, options: Options) -> TablesByKind:
    """Return the tables, without any that cannot be loaded. Reading reports those."""
    try:
        return tables_of_file(Path(source), options)
    except InputError:
        pass
    tables: TablesByKind = {}
    no_files = dict.fromkeys(["fleet", "depots", "places"])
    for slot in ["orders", *no_files]:
        only_this_file: Json = {keyword: None for keyword in no_files if keyword != slot}
        try:
            loaded = tables_of_file(Path(source), dataclasses.replace(options, **only_this_file))
        except InputError:
            continue
        tables = loaded | tables
    return tables


def _fit_mapping(opened: OpenSetup, columns: mappings.Columns, given_slots: set[str]) -> None:
    """Keep the part of the mapping that today's tables have columns for."""
    fitted, errors = mappings.fit_to_tables(columns, opened.tables)
    opened.mapping_errors += errors
    for table, meanings in columns.items():
        slot = SLOT_OF_TABLE[table]
        has_roles = any(meaning.role != PASS_THROUGH for meaning in meanings.values())
        if has_roles and table not in opened.tables and slot not in given_slots:
            opened.warnings.append(
                f"the mapping has columns of a {SLOT_TITLES[slot]} file, but there is none"
            )
    # The page changes a column through its entry, which must therefore override `ignore`.
    mapped = {normalise_text(heading) for meanings in fitted.values() for heading in meanings}
    opened.options = dataclasses.replace(
        opened.options,
        columns=opened.options.user_mapping._replace(columns=fitted),
        ignore=[name for name in opened.options.ignore if normalise_text(name) not in mapped],
    )


def setup_from_options(file: StrPath, read_options: Json, store: Callable[[bytes], str]) -> Json:
    """Return the setup of a day that is given on the command line.

    Args:
        file: The orders' file, or the name of a benchmark.
        read_options: The keywords of `read`. Those of the roads are the server's, and are left out.
        store: A function that keeps a file's bytes, and returns their digest.
    """
    path = find_instance_file(file)
    tenerife.refuse_folder(path)
    if path.name.endswith(tenerife.SPECS_ENDING):  # its matrices lie beside it
        read_options = read_options | draft_of(path, Options(**read_options)).fixed_options
    content = read_bytes(path)
    files = {"orders": {"name": path.name, "digest": store(content)}}
    for slot in SLOT_TITLES:
        source = read_options.get(slot)
        if source is None:
            continue
        is_table = slot in SLOT_OF_TABLE.values()
        if is_table and content.startswith(ZIP) and source in from_workbook(content):
            files[slot] = files["orders"] | {"name": source}
        else:
            files[slot] = {"name": Path(source).name, "digest": store(read_bytes(source))}

    options: Json = {
        keyword: value.isoformat() if isinstance(value, datetime.date) else value
        for keyword, value in read_options.items()
        if keyword in OPTION_KEYWORDS and value is not False and value not in (None, [], ())
    }
    user_mapping = parse_columns_option(options.pop("columns", None))
    user_mapping = mappings.merge_column_options(user_mapping, options.get("ignore", []))
    if user_mapping.roles:
        options["columns"] = dict(user_mapping.roles)
    mapping = mappings.entries_of(user_mapping.columns)
    return {"files": files, "options": options, "mapping": mapping}
