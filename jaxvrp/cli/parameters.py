"""What the arguments and options of a command hold, as far as `-` and `--config` need to know."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

# The options that name a file to write, with the suffix of the format that a bare `-` stands for.
OUTPUT_SUFFIXES = {
    "--out": ".json",
    "--report": ".html",
    "--export": ".plan.json",
    "--save-columns": ".toml",
    "--arrays": ".npz",
    "--csv": ".csv",
    "--markdown": ".md",
    "--latex": ".tex",
    "--plot": ".svg",
}
COMMANDS_WITH_OUT_FOLDER = "solve-many", "bench"


class Parameter(NamedTuple):
    """An argument or an option of a command."""

    name: str  # the keyword of the command's function
    label: str  # "--max-day" for an option, and "FILE" for an argument
    value_type: type  # bool, int, float, Path or str; of one item, if there may be several
    is_repeatable: bool
    is_input: bool  # it names a file that is only read
    output_suffix: str | None  # from OUTPUT_SUFFIXES, if it names a file that is only written

    @property
    def is_option(self) -> bool:
        return self.label.startswith("--")

    @property
    def is_path(self) -> bool:
        return self.is_input or self.value_type is Path

    def paths_in(self, texts: Mapping[str, Any]) -> list[str]:
        """Return the paths that the parameter holds among a command's values as written."""
        given = texts.get(self.name) if self.is_path else None
        if isinstance(given, str):
            return [given]
        return list(given) if isinstance(given, list | tuple) else []


def parameters_of(command: Any) -> list[Parameter]:
    """Return the arguments and options of a command that Typer has built."""
    annotations = command.callback.__annotations__
    return [
        _describe(declared, annotations.get(declared.name), command.name)
        for declared in command.params
    ]


def _describe(declared: Any, annotation: Any, command_name: str) -> Parameter:
    flag = next((text for text in declared.opts if text.startswith("--")), None)
    value_type = _item_type(annotation)
    if flag is None:
        is_export = (command_name, declared.name) == ("export", "files")
        output_suffix = OUTPUT_SUFFIXES["--export"] if is_export else None
        may_be_input = command_name != "schema"  # every other command's arguments are files
    else:
        is_folder = flag == "--out" and command_name in COMMANDS_WITH_OUT_FOLDER
        output_suffix = None if is_folder else OUTPUT_SUFFIXES.get(flag)
        may_be_input = declared.metavar == "FILE"
    return Parameter(
        name=declared.name,
        label=flag or declared.name.upper(),
        value_type=value_type,
        is_repeatable=declared.multiple or declared.nargs != 1,
        is_input=may_be_input and output_suffix is None,
        output_suffix=output_suffix,
    )


def _item_type(annotation: Any) -> type:
    """Return the innermost type of an annotation, such as `Path` for `list[Path] | None`."""
    while inner_types := [inner for inner in get_args(annotation) if inner is not type(None)]:
        annotation = inner_types[0]
    return annotation if annotation in (bool, int, float, Path) else str
