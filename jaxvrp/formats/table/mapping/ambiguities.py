"""Ambiguous columns, whose meaning only the user can decide."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.cells.tables import message_prefix

MAX_HEADING_LENGTH = 80  # a suggested option quotes at most this many characters of a heading


class AmbiguousColumn(NamedTuple):
    """A question about an ambiguous column.

    On a terminal, the user is asked the question. Elsewhere `str()` turns it into the text of an
    error or a warning, which names the command-line options that would answer it. A role, such as
    "demand" or "due", is what a column means.

    Attributes:
        table: "stops", "vehicles", "depots" or "places".
        heading: The column's name.
        sample_values: The values that the question shows.
        complaint: The end of a sentence that begins "the column ...".
        choices: What the column may mean.
        stops_the_run: Whether the question must be answered. If not, it is a warning.
        are_choices_examples: Whether the choices are only examples, as no role was recognised.
        is_first_favoured: Whether the heading or the values favour the first choice.
        advice: An instruction to the user. If there is one, it replaces the list of choices.
        unknown_values: The cell values that jaxvrp cannot interpret until the user maps them.
        is_heading_shared: Whether another table has a column of the same name.
    """

    table: str
    heading: str
    sample_values: list[str]
    complaint: str
    choices: Sequence[Column]
    stops_the_run: bool = True
    are_choices_examples: bool = False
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
        """Return a sentence that says how to give the column a role, and how to ignore it."""
        name = f"{self.table}.{self.heading}" if self.is_heading_shared else self.heading
        ignore_option = format_ignore_option(name)
        if self.advice:
            return f"{self.advice}, or set {ignore_option} to plan without it"
        if not self.choices:
            return f"Give it a role with --column, or set {ignore_option} to plan without it"
        roles = list(dict.fromkeys(choice.role for choice in self.choices))
        first_option = self._format_column_option(roles[0])
        if self.is_first_favoured:
            return (
                f"It looks like {roles[0]}: set {first_option}, "
                f"or {ignore_option} to plan without it"
            )
        if len(roles) == 1:
            return (
                f"If it is {roles[0]}, set {first_option}; else {ignore_option} to plan without it"
            )
        listed_roles = f"{', '.join(roles[:-1])} or {roles[-1]}"
        option_template = self._format_column_option("ROLE")
        return (
            f"It may be {listed_roles}: set {option_template} with the role that fits, "
            f"or {ignore_option} to plan without it"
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
