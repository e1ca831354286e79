"""`jaxvrp inspect`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from jaxvrp.cli.console import say, show, show_narrow
from jaxvrp.cli.options import File, input_files, reads_instance
from jaxvrp.cli.outputs import require_apart
from jaxvrp.errors import InputError
from jaxvrp.files import write_atomically
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import NEEDS_CAPACITY, completed, draft_of, naming
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.formats.understanding import summary
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.proofs.diagnosis import require_possible
from jaxvrp.report.overview import first_stops, first_vehicles


@reads_instance
def inspect(
    file: File,
    save_columns: Annotated[
        Path | None, Option(metavar="FILE", help="Write the mapping of the columns here.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show what is understood of a file, without solving it."""
    options = Options(**reading)
    require_apart([file, *input_files(reading)], [save_columns])
    draft = draft_of(file, options)
    if save_columns:
        _save(draft, save_columns)
    # No file is at fault for these, and the rest can be checked without them.
    needed = [each for each in draft.questions if each in (NEEDS_CAPACITY, NEEDS_SPEED)]
    draft.questions = [each for each in draft.questions if each not in needed]
    if NEEDS_CAPACITY in needed:
        draft.fields["capacity"] = np.full(np.shape(draft.fields["demand"])[1:], LARGEST).tolist()
    instance = None
    try:
        with naming(file, options):
            instance = completed(draft, options)
            if NEEDS_SPEED not in needed:
                require_possible(instance)
    finally:
        draft.questions += needed  # the summary must not claim what is still open
        _show_roles(draft, options)
        if instance:
            show_narrow(first_stops(instance))
        if instance and draft.kinds:
            show_narrow(first_vehicles(instance))
        for warning in draft.warnings:
            say(f"warning: {warning}")
        for question in needed:
            say(f"to solve it: {question}")


def _save(draft: Draft, path: Path) -> None:
    if draft.mapping is None:
        raise InputError("--save-columns applies to tables; this file's format fixes its columns")
    write_atomically(path, draft.mapping.as_toml())
    say(f"Wrote {path}. Edit it if need be, and give it as --columns.")


def _show_roles(draft: Draft, options: Options) -> None:
    for line in summary(draft, options).split("\n"):
        show(line)
    for table in dict.fromkeys(use.table for use in draft.uses):
        heading = f"Column of the {table}" if table else "From"
        rows = ([use.source, use.role, use.unit] for use in draft.uses if use.table == table)
        show_narrow([[heading, "Role", "Unit"], *rows])
