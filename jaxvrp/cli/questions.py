"""On a terminal, a doubtful column is a numbered question."""

import sys
import textwrap
from collections.abc import Callable
from pathlib import Path

from jaxvrp.cli.console import WIDTH, say
from jaxvrp.files import write_atomically
from jaxvrp.formats.columns import CARRY, ROLES, Column, Told, is_role
from jaxvrp.formats.table.mapping.doubts import Doubt, UnclearError
from jaxvrp.formats.table.mapping.drafting import Mapping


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
    choices = [*doubt.choices, Column(CARRY)]
    for number, each in enumerate(choices, 1):
        meaning = "no rule: carry it along" if each.role == CARRY else each.role
        say(f"  {number}. {meaning}" + (f" for {each.load}" if each.load else ""))
    while True:
        answer = _typed("A number, or another role: ")
        if answer in map(str, range(1, len(choices) + 1)):
            return choices[int(answer) - 1]
        if is_role(doubt.table, answer):
            return Column(answer)
        say(textwrap.fill(f"The roles are {', '.join(ROLES[doubt.table])}.", WIDTH))


def _typed(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.strip()
