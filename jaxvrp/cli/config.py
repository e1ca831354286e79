"""Reading the TOML file of `--config`.

A *key* is an option's name without its leading hyphens. Keys at the top of the file apply to every
command that has the option, and those in a section such as `[solve]` only to that command. The
mapping of columns is in sections such as `[stops]` or `[columns.stops]`.
"""

import datetime
import os
import tomllib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from jaxvrp.cli.dashes import DASH
from jaxvrp.cli.parameters import Parameter
from jaxvrp.cli.streams import INPUT_NAME, standard_input
from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.columns import Column, parse_mapping
from jaxvrp.formats.fields import ROLES
from jaxvrp.formats.text import decode, read_bytes

OptionsByKey = dict[str, Parameter]
ParametersByCommand = Mapping[str, list[Parameter]]

COMMAND_LINE_KEYS = "config", "unset"  # these are about the file, so they cannot be in it
# `export --vehicles` chooses a plan, whereas for the other commands it limits the fleet.
KEYS_ONLY_FROM_SECTION = {"export": ["vehicles"]}
SHEET_KEYS = "fleet", "depots", "places"  # each names a file or a sheet

# These options are texts on the command line, but take some of TOML's other types too.
DURATION_KEYS = "max-day", "max-driving", "max-overtime", "max-late"
COMMA_LIST_KEYS = "objectives", "depot", "customers", "populations"
NUMBER_KEYS = (
    *DURATION_KEYS,
    *("depot", "customers", "populations", "now", "plan", "reloads", "sheet", "gone", "lock"),
)
KEYS_BY_TIME_TYPE: dict[type, tuple[str, ...]] = {
    datetime.time: (*DURATION_KEYS, "now"),
    datetime.date: ("date",),
    datetime.datetime: ("now",),
}
EXPECTED_BY_TYPE = {bool: "true or false", int: "a whole number", float: "a number"}


class Config(NamedTuple):
    """What a file of options holds for one command."""

    values: dict[str, Any]  # by the parameter's name, in the forms that the command line gives
    mapping: dict[str, dict[str, Column]]  # by table and heading


def load_config(
    path: str,
    command: str,
    parameters: list[Parameter],
    load_all_commands: Callable[[], ParametersByCommand],
    unset_keys: list[str],
) -> Config:
    """Return the options that a file sets for a command, having checked the whole file.

    `load_all_commands` takes time, so it is called only if the file concerns other commands too.
    """
    origin = INPUT_NAME if path == "-" else path
    document = _read_document(path, origin)
    options = _options_by_key(parameters)
    shared, sections, tables = _split_document(document, origin)
    mapping = parse_mapping(tables, origin)

    @cache
    def options_by_command() -> dict[str, OptionsByKey]:
        return {name: _options_by_key(found) for name, found in load_all_commands().items()}

    for key in shared.keys() & KEYS_ONLY_FROM_SECTION.get(command, []):
        _checked_values({key: shared.pop(key)}, options, origin)  # validated, but not applied
    values = _checked_values(
        {key: shared[key] for key in shared if key in options}, options, origin
    )
    if foreign := {key: value for key, value in shared.items() if key not in options}:
        _checked_values(foreign, _merged(options_by_command()), origin)
    for name, section in sections.items():
        if name == command:
            values |= _checked_values(section, options, f"{origin}, [{name}]")
        elif name in options_by_command():
            _checked_values(section, options_by_command()[name], f"{origin}, [{name}]")
        else:
            known_sections = [*options_by_command(), *ROLES, "columns"]
            raise InputError(f"{origin}: {unknown_name_error('section', name, known_sections)}")

    for key in unset_keys:
        if key not in options:
            raise unknown_name_error("key in --unset,", key, options)
        values.pop(key, None)
    if "columns" in unset_keys:
        mapping = {}
    if mapping and "columns" in values:
        raise InputError(f"{origin} holds a mapping, and names another in columns; drop one")
    # A pipe has no folder, so its paths are relative to the working directory.
    is_pipe = path == "-" or str(path).startswith("/dev/") or not Path(path).is_file()
    folder = Path() if is_pipe else Path(path).parent
    located = {
        options[key].name: _located(key, value, options[key], folder)
        for key, value in values.items()
    }
    return Config(located, mapping)


def _read_document(path: str, origin: str) -> dict[str, Any]:
    if path == "-":
        with standard_input("--config") as copy:
            content = read_bytes(copy)
    else:
        content = read_bytes(path)
    try:
        text, _ = decode(content, "utf-8")
    except InputError:
        raise InputError(f"{origin} is not UTF-8 text; give --config a TOML file") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{origin} is not valid TOML ({error}); write lines such as speed = 30 or "
            'max-day = "8h"'
        ) from None


def _split_document(
    document: dict[str, Any], origin: str
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """Return the keys at the top, the sections of commands, and the tables of the mapping."""
    shared = {key: value for key, value in document.items() if not isinstance(value, dict)}
    sections = {key: value for key, value in document.items() if isinstance(value, dict)}
    tables = sections.pop("columns", {})
    for table in [name for name in sections if name in ROLES]:
        if table in tables:
            raise InputError(f"{origin} has both [{table}] and [columns.{table}]; merge them")
        tables[table] = sections.pop(table)
    return shared, sections, tables


def _options_by_key(parameters: list[Parameter]) -> OptionsByKey:
    options = {option.label[2:]: option for option in parameters if option.is_option}
    return {key: option for key, option in options.items() if key not in COMMAND_LINE_KEYS}


def _merged(options_by_command: dict[str, OptionsByKey]) -> OptionsByKey:
    """Return the options of all commands. A key that any command may repeat is repeatable."""
    merged: OptionsByKey = {}
    for options in options_by_command.values():
        for key, option in options.items():
            if key not in merged or option.is_repeatable:
                merged[key] = option
    return merged


def _checked_values(entries: dict[str, Any], options: OptionsByKey, origin: str) -> dict[str, Any]:
    """Return the values by key in the forms that the command line gives, or raise `InputError`."""
    values: dict[str, Any] = {}
    for key, value in entries.items():
        if key not in options:
            raise InputError(f"{origin}: {unknown_name_error('key', key, sorted(options))}")
        option = options[key]
        try:
            if option.is_repeatable:
                items = value if isinstance(value, list) else [value]
                values[key] = [_checked_item(key, item, option) for item in items]
            elif key in COMMA_LIST_KEYS and isinstance(value, list):
                values[key] = ",".join(_checked_item(key, item, option) for item in value)
            else:
                values[key] = _checked_item(key, value, option)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
    return values


def _checked_item(key: str, value: Any, option: Parameter) -> Any:
    given_type = type(value)
    if option.value_type in EXPECTED_BY_TYPE:
        if given_type is option.value_type or (given_type, option.value_type) == (int, float):
            return value
        expected = EXPECTED_BY_TYPE[option.value_type]
        expected += " without quotes" if given_type is str else ""
    elif given_type is str and option.is_path and (not value or "\0" in value):
        expected = "a path"
    elif given_type is str or (given_type in (int, float) and key in NUMBER_KEYS):
        return str(value)
    elif key in KEYS_BY_TIME_TYPE.get(given_type, ()):
        return str(value)  # this is ISO 8601, as the tables' reader accepts it
    else:
        expected = "a text in quotes"
    raise InputError(f"{key} must be {expected}, not {_described(value)}")


def _described(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    return quoted(value) if isinstance(value, str) else str(value).lower()


def _located(key: str, value: Any, option: Parameter, folder: Path) -> Any:
    """Return a value with any relative path in it taken from the folder of the file."""
    if isinstance(value, list):
        return [_located(key, item, option, folder) for item in value]
    is_recorded_delays = key == "delays" and value.lower().endswith(".npy")
    if not (option.is_path or is_recorded_delays) or DASH.fullmatch(value):
        return value
    path = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's method, it never raises
    if folder != Path():
        path = str(folder / path)
    has_suffix = Path(value).suffix[1:].isalpha()
    is_sheet = key in SHEET_KEYS and not has_suffix and not os.path.isfile(path)  # noqa: PTH113
    return value if is_sheet else path
