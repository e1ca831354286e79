"""`jaxvrp inspect`."""

import math
from typing import Any

import numpy as np
from typer import Exit

from jaxvrp.cli.console import BAD_INPUT, say, show, show_table
from jaxvrp.cli.options import File, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import NEEDS_CAPACITY, completed, draft_of, naming
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.formats.understanding import summary
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES
from jaxvrp.problem.proofs.diagnosis import require_possible

ROWS = 6
FIGURES = "demand", "pickup", "ready", "due", "service", "prize", "priority"


@reads_instance
def inspect(file: File, *, reading: dict[str, Any]) -> None:
    """Show what is understood of a file, without solving it."""
    options = Options(**reading)
    draft, refusal = draft_of(file, options), None
    # No file is at fault for these, and the rest can be checked without them.
    needed = [each for each in draft.questions if each in (NEEDS_CAPACITY, NEEDS_SPEED)]
    draft.questions = [each for each in draft.questions if each not in needed]
    if NEEDS_CAPACITY in needed:
        draft.fields["capacity"] = np.full(np.shape(draft.fields["demand"])[1:], 1e200).tolist()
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
    if draft.kinds:
        print()
        show_table(_first_kinds(draft), justify="left")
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
    for name in [name for name in FIGURES if name in fields]:
        shown = legend.clock.show if name in ("ready", "due") else "{:.10g}".format
        rows = np.reshape(fields[name], (len(fields["ids"]), -1))[:ROWS].tolist()
        columns[name] = [", ".join(shown(x) for x in row if math.isfinite(x)) for row in rows]
    for name in fields.keys() & {"skills"}:
        columns[name] = [", ".join(map(str, names or ())) for names in fields[name][:ROWS]]
    for name in fields.keys() & {"release"}:
        columns[name] = ["" if t is None else legend.clock.show(t) for t in fields[name][:ROWS]]
    if shipments := fields.get("shipments"):
        onward = {pickup: str(fields["ids"][delivery]) for pickup, delivery, _ in shipments}
        columns["delivers to"] = [onward.get(row, "") for row in range(len(columns["id"]))]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _first_kinds(draft: Draft) -> list[list[str]]:
    def shown(name: str, value: Any) -> str:
        if name in ("start", "end"):
            return (
                "open"
                if value is None
                else str(value if value == "start" else draft.fields["ids"][value])
            )
        if name in ("ready", "due"):
            return draft.legend.clock.show(value)
        if name == "breaks":
            return "; ".join(_break_in_words(each, draft.legend.clock) for each in value)
        if name in ("reloads", *MATRICES, *SERVICE_TIMES):
            ids = draft.fields["ids"]
            listed = name == "reloads" and value is not True
            return ", ".join(str(ids[row]) for row in sorted(value)) if listed else "yes"
        values = value if isinstance(value, list | tuple) else [value]
        return ", ".join(f"{each:.6g}" if isinstance(each, float) else str(each) for each in values)

    names = list(dict.fromkeys(name for kind in draft.kinds for name in kind))
    return [
        names,
        *([shown(n, kind[n]) if n in kind else "" for n in names] for kind in draft.kinds[:ROWS]),
    ]


def _break_in_words(rest: Break, clock: Clock) -> str:
    spans = (f"{clock.show(a)}-{clock.show(b)}" for a, b in rest.windows if math.isfinite(b))
    return " @ ".join(filter(None, [f"{rest.length:g}", ", ".join(spans)]))
