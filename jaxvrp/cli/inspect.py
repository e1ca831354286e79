"""The `jaxvrp inspect` command, which shows how a file is read.

A *draft* holds what was read from the file, before it is validated as an instance. Its *questions*
are messages about what the user still has to supply. A column's *role* is what it was read as, such
as "demand" or "due".
"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from jaxvrp.cli.console import print_narrow_table, print_to_stderr, print_to_stdout
from jaxvrp.cli.options import File
from jaxvrp.cli.outputs import require_separate_outputs
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.files import write_atomically
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import NEEDS_CAPACITY, complete_draft, draft_of, prefix_errors_with_files
from jaxvrp.formats.summary import summarise_reading
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.proofs.diagnosis import require_possible
from jaxvrp.report.overview import first_stops, first_vehicles


@reads_instance
def inspect(
    file: File,
    save_columns: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Write each column's role and unit to this file, for use with --columns.",
        ),
    ] = None,
    *,
    read_options: dict[str, Any],
) -> None:
    """Show how a file is read, without solving it."""
    options = Options(**read_options)
    inputs = [file, *input_files(read_options)]
    require_separate_outputs(inputs, [save_columns])  # so that no input is overwritten
    draft = draft_of(file, options)
    if save_columns:
        _save_mapping(draft, save_columns)

    # A missing --capacity or --speed is not an error in the file, and the rest can be checked.
    missing_options = [
        question for question in draft.questions if question in (NEEDS_CAPACITY, NEEDS_SPEED)
    ]
    draft.questions = [question for question in draft.questions if question not in missing_options]
    if NEEDS_CAPACITY in missing_options:
        # Assume an unlimited capacity in each load dimension.
        load_shape = np.shape(draft.fields["demand"])[1:]
        draft.fields["capacity"] = np.full(load_shape, LARGEST).tolist()

    instance = None
    try:
        with prefix_errors_with_files(file, options):
            instance = complete_draft(draft, options)
            if NEEDS_SPEED not in missing_options:  # feasibility depends on the travel times
                require_possible(instance)
    finally:
        # Show what was read even if the instance is refused. Restore the open questions first, so
        # that the summary does not report a capacity or a speed that was never given.
        draft.questions += missing_options
        _print_summary_and_roles(draft, options)
        if instance:
            print_narrow_table(first_stops(instance))
        if instance and draft.vehicle_types:
            print_narrow_table(first_vehicles(instance))
        for warning in draft.warnings:
            print_to_stderr(f"warning: {warning}")
        for question in missing_options:
            print_to_stderr(f"to solve it: {question}")


def _save_mapping(draft: Draft, path: Path) -> None:
    if draft.mapping is None:
        raise InputError("--save-columns applies to tables; this file's format fixes its columns")
    write_atomically(path, draft.mapping.as_toml())
    print_to_stderr(f"Wrote {path}. Correct it if necessary, and pass it with --columns.")


def _print_summary_and_roles(draft: Draft, options: Options) -> None:
    """Print the reader's summary, and the role and unit of each column of each table."""
    for line in summarise_reading(draft, options).split("\n"):
        print_to_stdout(line)
    for table in dict.fromkeys(use.table for use in draft.sources):
        # A value that comes from no table, such as a section of a VRPLIB file, has the table "".
        heading = f"Column of the {table}" if table else "From"
        rows = ([use.source, use.role, use.unit] for use in draft.sources if use.table == table)
        print_narrow_table([[heading, "Role", "Unit"], *rows])
