"""What every command has in common: `--config`, and `-` for standard input and output.

`CheckedCommand` reads the file of options while the command line is parsed. The wrapper from
`with_config_and_streams` then opens the streams, and calls the command's function.
"""

import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import wraps
from typing import Annotated, Any

from typer import Context, Option

from jaxvrp.cli.dashes import find_dashes, with_disguised_dashes, with_streams
from jaxvrp.cli.help import PlainHelp
from jaxvrp.cli.parameters import Parameter, parameters_of
from jaxvrp.cli.streams import surviving_closed_pipes
from jaxvrp.errors import InputError

ConfigFile = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="A TOML file of options, with lines such as speed = 30. It may also hold the mapping "
        "of columns. The command line overrides it.",
    ),
]
UnsetKeys = Annotated[
    list[str] | None,
    Option(
        metavar="KEY",
        help="Ignore this key of the --config file, for example to turn off a switch. Repeatable.",
    ),
]

# These are keys of the context's `meta`, in which the parser leaves its findings for the wrapper.
DASHES = "jaxvrp.dashes"
MAPPING = "jaxvrp.mapping"


class CheckedCommand(PlainHelp):
    """A command that takes defaults from `--config`, and checks the values as they were written.

    It also refuses a repeated --objectives, of which Typer would keep only the last. An option's
    callback cannot do this, because it receives only that last value.

    The context's `obj` is a function that returns the parameters of every command.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if self.name == "export":
            args = with_disguised_dashes(args)
        # The parser consumes the list that it is given.
        parsed, _, given_parameters = self.make_parser(ctx).parse_args(args=list(args))
        texts = {name: text for name, text in parsed.items() if text is not None}
        if "help" in texts:
            return super().parse_args(ctx, args)

        _refuse_repetitions([parameter.name for parameter in given_parameters])
        parameters = parameters_of(self)
        find_dashes(parameters, texts)  # this may refuse them before --config reads any input
        if "config" in texts:
            texts = self._apply_config(ctx, parameters, texts)
        elif "unset" in texts:
            raise InputError("--unset applies to the keys of a file of options; add --config")
        dashes = find_dashes(parameters, texts)
        ctx.meta[DASHES] = [dash for dash in dashes if dash.parameter.name != "config"]
        return super().parse_args(ctx, args)

    def _apply_config(
        self, ctx: Any, parameters: list[Parameter], given: dict[str, Any]
    ) -> dict[str, Any]:
        """Make the file's values the defaults, and return them together with the given ones."""
        from jaxvrp.cli.config import load_config  # a command without --config need not load it

        path = given["config"]
        unset_keys = [key.removeprefix("--") for key in given.get("unset", [])]
        config = load_config(path, str(self.name), parameters, ctx.obj, unset_keys)
        ctx.default_map = config.values
        ctx.meta[MAPPING] = config.mapping
        texts = config.values | given
        if path != "-":
            _refuse_overwriting(path, parameters, texts)
        return texts


def _refuse_repetitions(given_names: list[str | None]) -> None:
    if (count := given_names.count("objectives")) > 1:
        raise InputError(
            f"--objectives is given {count} times; give it once, with commas between the "
            "names, as in --objectives vehicles,distance,makespan"
        )
    if (count := given_names.count("config")) > 1:
        raise InputError(f"--config is given {count} times; put the options in one file")


def _refuse_overwriting(
    config_path: str, parameters: list[Parameter], texts: Mapping[str, Any]
) -> None:
    """Raise `InputError` if the command would write to its file of options."""
    for parameter in parameters:
        if parameter.is_input:
            continue
        for path in parameter.paths_in(texts):
            if os.path.realpath(path) == os.path.realpath(config_path):
                raise InputError(
                    f"{path} is the --config file of this command; choose another name for "
                    f"{parameter.label}"
                )


def with_config_and_streams(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command's function `--config` and `--unset`, and a stream in place of each `-`."""

    @wraps(command)
    def wrapper(*, context: Context, config: object, unset: object, **values: Any) -> None:
        if "mapping" in values and values["mapping"] is None:  # there is no --columns
            values["mapping"] = context.meta.get(MAPPING)
        with surviving_closed_pipes(), ExitStack() as stack:
            command(**with_streams(values, context.meta[DASHES], stack))

    # Typer builds a command's options from its signature and its annotations.
    keyword_only = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *inspect.signature(command).parameters.values(),
        inspect.Parameter("config", keyword_only, default=None, annotation=ConfigFile),
        inspect.Parameter("unset", keyword_only, default=None, annotation=UnsetKeys),
        inspect.Parameter("context", keyword_only, annotation=Context),
    ]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
