"""The options of `jaxvrp.read`, added to each command that reads an instance."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from jaxvrp.cli.questions import run_with_answers
from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.columns import UserMapping, load_mapping
from jaxvrp.formats.options import FLAGS, Flag

MAPPING_FLAG = Flag(
    "A file with each column's role and unit, as written by inspect --save-columns.",
    str,
    "--columns",
    "FILE",
)
# The options by keyword. Two of them make up `read`'s keyword "columns": "mapping" is the file of
# --columns, and "columns" itself is the list of --column ROLE=NAME.
READING_FLAGS = {"mapping": MAPPING_FLAG} | FLAGS
# The keywords of `read` whose values may be further files.
FILE_KEYWORDS = "distance_matrix", "duration_matrix", "fleet", "depots", "places", "roads"


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each keyword of `jaxvrp.read`.

    The command declares one parameter, `read_options`, and receives those keywords in it as a dict.
    """

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        read_options = {keyword: arguments.pop(keyword) for keyword in READING_FLAGS}
        mapping = read_options.pop("mapping") or {}  # a file, or the columns from --config
        headings_by_role = dict(map(_parse_column_option, read_options["columns"] or []))
        saved_columns = mapping if isinstance(mapping, dict) else load_mapping(mapping)

        def run(user_mapping: UserMapping) -> None:
            command(**arguments, read_options=read_options | {"columns": user_mapping})

        # If a column is ambiguous, this may ask the user, and run again with the answer added.
        run_with_answers(run, UserMapping(saved_columns, headings_by_role))

    # Typer builds a command's options from its signature and its annotations.
    declared = inspect.signature(command).parameters.values()
    parameters = [parameter for parameter in declared if parameter.name != "read_options"]
    parameters += [_typer_parameter(keyword, flag) for keyword, flag in READING_FLAGS.items()]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def input_files(read_options: dict[str, Any]) -> list[Any]:
    """Return the files that the reading options name, with None for each that is not given."""
    return [read_options[keyword] for keyword in FILE_KEYWORDS]


def _typer_parameter(keyword: str, flag: Flag) -> inspect.Parameter:
    """Return the parameter from which Typer makes the option for one keyword of `read`."""
    option_name = flag.name or f"--{keyword.replace('_', '-')}"
    option = Option(option_name, metavar=flag.metavar, help=flag.help)
    annotation: Any
    if flag.value_type is bool:
        annotation = Annotated[bool, option]
        default = False
    else:
        value_type: Any = list[str] if flag.value_type is list else flag.value_type
        annotation = Annotated[value_type | None, option]
        default = None
    return inspect.Parameter(
        keyword, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _parse_column_option(text: str) -> tuple[str, str]:
    """Split the value of `--column ROLE=NAME` into the role and the heading."""
    role, equals_sign, heading = text.partition("=")
    if not equals_sign:
        raise InputError(f"--column {quoted(text)} names no role; write ROLE=NAME, as in demand=kg")
    return role.strip(), heading.strip()
