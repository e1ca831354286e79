"""Ambiguous columns, whose meaning only the user can decide."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.cells.tables import message_prefix

MAX_HEADING_LENGTH = 80  # characters of a heading in a suggested option


class AmbiguousColumn(NamedTuple):
    """A question about an ambiguous column.

    On a terminal, the question is asked. Elsewhere its `str` is an error or a warning, which names
    the options that answer the question. A role, such as "demand" or "due", is what a column means.

    Attributes:
        table: "stops", "vehicles", "depots" or "places".
        heading: The column's name.
        sample_values: The values that the question shows.
        complaint: The end of a sentence that begins "the column ...".
        choices: What the column may mean.
        stops_the_run: Whether the question must be answered. If not, it is a warning.
        is_open_question: Whether the column has no role, so that the choices are only examples.
        is_first_favoured: Whether the heading or the values favour the first choice.
        advice: What to do, if the message is to say that instead of listing the choices.
        unknown_values: The values that the user must translate with a map of values.
        is_heading_shared: Whether another table has a column of the same name.
    """

    table: str
    heading: str
    sample_values: list[str]
    complaint: str
    choices: Sequence[Column]
    stops_the_run: bool = True
    is_open_question: bool = False
    is_first_favoured: bool = False
    advice: str = ""
    unknown_values: Sequence[str] = ()
    is_heading_shared: bool = False

    @property
    def question(self) -> str:
        """What is unclear about the column, followed by some of its values."""
        subject = f"{message_prefix(self.table)}the column {quoted(self.heading)}"
        full_stop = "" if self.complaint.endswith("?") else "."
        values = ", ".join(map(quoted, self.sample_values))
        return f"{subject} {self.complaint}{full_stop} It holds {values}"

    def __str__(self) -> str:
        """Return the question, with the options that would answer it."""
        return f"{self.question}. {self._describe_answers()}"

    def _describe_answers(self) -> str:
        name = f"{self.table}.{self.heading}" if self.is_heading_shared else self.heading
        ignore_advice = f"{format_ignore_option(name)} to plan without it"
        if self.advice:
            return f"{self.advice}, or set {ignore_advice}"
        if not self.choices:
            return f"Give it a role with --column, or set {ignore_advice}"
        roles = list(dict.fromkeys(choice.role for choice in self.choices))
        first_option = self._format_column_option(roles[0])
        if self.is_first_favoured:
            return f"It looks like {roles[0]}: set {first_option}, or {ignore_advice}"
        if len(roles) == 1:
            return f"If it is {roles[0]}, set {first_option}; else {ignore_advice}"
        return (
            f"It may be {', '.join(roles[:-1])} or {roles[-1]}: set "
            f"{self._format_column_option('ROLE')} with the role that fits, or {ignore_advice}"
        )

    def _format_column_option(self, role: str) -> str:
        prefix = "" if self.table == "stops" else f"{self.table}."
        setting = f"{prefix}{role}={self.heading[:MAX_HEADING_LENGTH]}"
        return f"--column {shlex.quote(printable(setting))}"


class AmbiguityError(InputError):
    """An error in a file that could be read once the user maps its ambiguous columns."""

    def __init__(self, message: str, ambiguities: Sequence[AmbiguousColumn] = ()) -> None:
        super().__init__(message)
        self.ambiguities = ambiguities


def format_ignore_option(heading: str) -> str:
    """Return the option that ignores a column, quoted so that it can be pasted into a shell."""
    return f"--ignore {shlex.quote(printable(heading[:MAX_HEADING_LENGTH]))}"
