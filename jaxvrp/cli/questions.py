"""Asking the user, on a terminal, what the ambiguous columns of a table mean.

A column's *role* is its meaning, such as "demand". A *mapping* assigns roles to columns.
"""

import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxvrp.cli.console import LINE_WIDTH, print_to_stderr
from jaxvrp.errors import printable, quoted
from jaxvrp.files import write_atomically
from jaxvrp.formats.columns import Column, UserMapping, is_role
from jaxvrp.formats.fields import PASS_THROUGH, ROLES, STATUSES
from jaxvrp.formats.table.mapping.ambiguities import AmbiguityError, AmbiguousColumn
from jaxvrp.formats.table.mapping.drafting import TableMapping
from jaxvrp.formats.table.mapping.value_maps import scale_of_priorities
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY


def run_with_answers(command: Callable[[UserMapping], None], user_mapping: UserMapping) -> None:
    """Run a command, and if it stops at ambiguous columns, ask about them and run it again.

    The error is raised as it is if there is no terminal, or if the answers change nothing.
    """
    while True:
        try:
            return command(user_mapping)
        except AmbiguityError as error:
            needs_answer = any(ambiguity.stops_the_run for ambiguity in error.ambiguities)
            is_interactive = sys.stdin.isatty() and sys.stderr.isatty()
            if not (needs_answer and is_interactive):
                raise
            try:
                updated_mapping = _ask_questions(user_mapping, list(error.ambiguities))
            except EOFError:
                raise error from None
            if updated_mapping == user_mapping:
                raise
            user_mapping = updated_mapping


def _ask_questions(user_mapping: UserMapping, ambiguities: list[AmbiguousColumn]) -> UserMapping:
    """Ask about each ambiguous column, offer to save the answers, and return the new mapping."""
    for number, ambiguity in enumerate(ambiguities, 1):
        question = f"Question {number} of {len(ambiguities)}: {ambiguity.question}"
        print_to_stderr("\n" + textwrap.fill(question, LINE_WIDTH))
        if ambiguity.unknown_values:
            # The column's role is known, and is the only choice. The question is about its values.
            column = _ask_value_meanings(ambiguity.choices[0], ambiguity.unknown_values)
        else:
            column = _ask_role(ambiguity)
        user_mapping = user_mapping.with_answer(ambiguity.table, ambiguity.heading, column)
    _offer_to_save(user_mapping)
    return user_mapping


def _offer_to_save(user_mapping: UserMapping) -> None:
    """Write the answers to a new file for `--columns`, if the user names one."""
    while name := _read_answer("Save these answers for --columns, in the file (or press Enter): "):
        if not Path(name).exists():
            answers = {table: dict(columns) for table, columns in user_mapping.columns.items()}
            write_atomically(name, TableMapping(answers, ambiguities=[]).as_toml())
            return
        print_to_stderr(f"{name} exists; choose another name.")


def _ask_role(ambiguity: AmbiguousColumn) -> Column:
    """List the likely roles of a column, and return the one that the user picks or types."""
    # The last choice only copies the column into the exported schedules.
    choices = [*ambiguity.choices, Column(PASS_THROUGH)]
    for number, choice in enumerate(choices, 1):
        meaning = (
            "not a rule: only copy it to the exports"
            if choice.role == PASS_THROUGH
            else choice.role
        )
        if detail := printable(choice.load or choice.skill):
            meaning += f": {detail}"
        print_to_stderr(f"  {number}. {meaning}")
    choices_by_number = {str(number): choice for number, choice in enumerate(choices, 1)}
    while True:
        answer = _read_answer("A number, or another role: ")
        if answer in choices_by_number:
            return choices_by_number[answer]
        if is_role(ambiguity.table, answer):
            return Column(answer)
        valid_roles = ", ".join(ROLES[ambiguity.table])
        print_to_stderr(textwrap.fill(f"The roles are {valid_roles}.", LINE_WIDTH))


def _ask_value_meanings(column: Column, texts: Sequence[str]) -> Column:
    """Ask what each status or priority means, and return the column with that map of values."""
    meaning_by_answer: dict[str, str | int]
    if column.role == "priority":
        meaning_by_answer = {str(level): level for level in range(HIGHEST_PRIORITY + 1)}
        expected = scale_of_priorities(column)
    else:
        meaning_by_answer = {status: status for status in STATUSES}
        expected = "open, done or cancelled"
    meaning_of_each_text = list(column.values)
    for text in texts:
        prompt = f"  {quoted(text)} ({expected}): "
        while (answer := _read_answer(prompt).lower()) not in meaning_by_answer:
            print_to_stderr(f"Answer with {expected}.")
        meaning_of_each_text.append((text, meaning_by_answer[answer]))
    return column._replace(values=tuple(meaning_of_each_text))


def _read_answer(prompt: str) -> str:
    """Return one line of input. Unlike `input`, prompt on standard error."""
    print(prompt, end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line:
        raise EOFError
    return line.strip()
