"""On a terminal, a doubtful column is a numbered question."""

import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxvrp.cli.console import WIDTH, say
from jaxvrp.errors import printable, quoted
from jaxvrp.files import write_atomically
from jaxvrp.formats.columns import Column, Told, is_role
from jaxvrp.formats.fields import CARRY, ROLES, STATUSES
from jaxvrp.formats.table.mapping.doubts import Doubt, UnclearError
from jaxvrp.formats.table.mapping.drafting import Mapping
from jaxvrp.formats.table.mapping.value_maps import scale_of_priorities
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY


def with_answers(command: Callable[[Told], None], told: Told) -> None:
    """Run a command, again for as long as it ends on doubts that its user can settle."""
    while True:
        try:
            return command(told)
        except UnclearError as error:
            is_blocked = any(doubt.stops_the_run for doubt in error.doubts)
            if not (is_blocked and sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            try:
                before, told = told, _answered(told, list(error.doubts))
            except EOFError:
                raise error from None
            if told == before:
                raise


def _answered(told: Told, doubts: list[Doubt]) -> Told:
    for number, doubt in enumerate(doubts, 1):
        say("\n" + textwrap.fill(f"Question {number} of {len(doubts)}: {doubt.question}", WIDTH))
        told = told.with_answer(doubt.table, doubt.heading, _chosen(doubt))
    while name := _typed("Save these answers for --columns, in the file (or press Enter): "):
        if not Path(name).exists():
            answers = {table: dict(own) for table, own in told.columns.items()}
            write_atomically(name, Mapping(answers, []).as_toml())
            break
        say(f"{name} exists; choose another name.")
    return told


def _chosen(doubt: Doubt) -> Column:
    if doubt.unknown_values:
        return _with_values(doubt.choices[0], doubt.unknown_values)
    choices = [*doubt.choices, Column(CARRY)]
    for number, each in enumerate(choices, 1):
        meaning = "no rule: carry it along" if each.role == CARRY else each.role
        detail = printable(each.load or each.skill)
        say(f"  {number}. {meaning}" + (f": {detail}" if detail else ""))
    while True:
        answer = _typed("A number, or another role: ")
        if answer in map(str, range(1, len(choices) + 1)):
            return choices[int(answer) - 1]
        if is_role(doubt.table, answer):
            return Column(answer)
        say(textwrap.fill(f"The roles are {', '.join(ROLES[doubt.table])}.", WIDTH))


def _with_values(column: Column, texts: Sequence[str]) -> Column:
    """Ask what each status or priority means, and return the column with that map of values."""
    answers: dict[str, str | int] = {status: status for status in STATUSES}
    expected = "open, done or cancelled"
    if column.role == "priority":
        answers = {str(level): level for level in range(HIGHEST_PRIORITY + 1)}
        expected = scale_of_priorities(column)
    values = list(column.values)
    for text in texts:
        while (answer := _typed(f"  {quoted(text)} ({expected}): ").lower()) not in answers:
            say(f"Answer with {expected}.")
        values.append((text, answers[answer]))
    return column._replace(values=tuple(values))


def _typed(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.strip()
