"""`jaxvrp inspect`."""

import math
from typing import Any

from typer import Exit

from jaxvrp.cli.console import BAD_INPUT, say, show, show_table
from jaxvrp.cli.options import File, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import NEEDS_CAPACITY, completed, draft_of, naming
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.formats.understanding import summary
from jaxvrp.problem.diagnosis import require_possible

ROWS = 6


@reads_instance
def inspect(file: File, *, reading: dict[str, Any]) -> None:
    """Show what is understood of a file, without solving it."""
    options = Options(**reading)
    draft, refusal = draft_of(file, options), None
    # No file is at fault for these, and the rest can be checked without them.
    needed = [each for each in draft.questions if each in (NEEDS_CAPACITY, NEEDS_SPEED)]
    draft.questions = [each for each in draft.questions if each not in needed]
    draft.fields.setdefault("capacity", 1e200)
    try:
        with naming(file):
            instance = completed(draft, options)
            if NEEDS_SPEED not in needed:
                require_possible(instance)
    except InputError as error:
        refusal = error
    show(summary(draft, options))
    if draft.uses:
        print()
        show_table([["Role", "From", "Unit"], *map(list, draft.uses)], justify="left")
    print()
    show_table(_first_rows(draft))
    for warning in draft.warnings:
        say(f"warning: {warning}")
    for question in needed:
        say(f"to solve it: {question}")
    if refusal:
        say(f"error: {refusal}")
        raise Exit(BAD_INPUT)


def _first_rows(draft: Draft) -> list[list[str]]:
    fields, legend = draft.fields, draft.legend
    columns = {"id": list(map(str, fields["ids"][:ROWS]))}
    if (places := fields.get("coordinates")) is not None:
        axes = {"latitude": 1, "longitude": 0} if legend.geographic else {"x": 0, "y": 1}
        columns |= {name: [f"{p[at]:.10g}" for p in places[:ROWS]] for name, at in axes.items()}
    for name in [name for name in ("demand", "ready", "due", "service") if name in fields]:
        shown = legend.clock.show if name in ("ready", "due") else "{:.10g}".format
        columns[name] = [shown(x) if math.isfinite(x) else "" for x in fields[name][:ROWS]]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
