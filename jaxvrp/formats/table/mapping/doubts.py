"""A column whose meaning only the user knows."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.columns import Column


class Doubt(NamedTuple):
    """A question about one column, which is asked on a terminal and is otherwise a message."""

    table: str
    heading: str
    values: list[str]  # the first values of the column
    complaint: str  # it completes the sentence "the column ..."
    choices: Sequence[Column]  # what the column may mean
    stops_the_run: bool = True  # if not, the doubt is a warning
    is_open_question: bool = False  # the column has no role, and the choices are only examples
    is_first_favoured: bool = False  # the heading or the values favour the first choice
    way_out: str = ""  # advice that takes the place of the choices
    unknown_values: Sequence[str] = ()  # those that a map of values must translate
    is_heading_shared: bool = False  # another table has a column of the same name

    @property
    def question(self) -> str:
        whose = "" if self.table == "stops" else f"the {self.table}: "
        end = "" if self.complaint.endswith("?") else "."
        values = ", ".join(map(quoted, self.values))
        return f"{whose}the column {quoted(self.heading)} {self.complaint}{end} It holds {values}"

    def __str__(self) -> str:
        name = f"{self.table}.{self.heading}" if self.is_heading_shared else self.heading
        ignoring = f"{ignore_option(name)} to plan without it"
        if self.way_out:
            return f"{self.question}. {self.way_out}, or set {ignoring}"
        if not self.choices:
            return f"{self.question}. Give it a role with --column, or set {ignoring}"
        *others, last = roles = list(dict.fromkeys(choice.role for choice in self.choices))
        if self.is_first_favoured:
            setting = self._setting(roles[0])
            return f"{self.question}. It looks like {roles[0]}: set {setting}, or {ignoring}"
        if not others:
            return f"{self.question}. If it is {last}, set {self._setting(last)}; else {ignoring}"
        return (
            f"{self.question}. It may be {', '.join(others)} or {last}: set "
            f"{self._setting('ROLE')} with the role that fits, or {ignoring}"
        )

    def _setting(self, role: str) -> str:
        prefix = "" if self.table == "stops" else f"{self.table}."
        return f"--column {shlex.quote(printable(f'{prefix}{role}={self.heading[:80]}'))}"


class UnclearError(InputError):
    """A file that could be read, once these doubts are settled."""

    def __init__(self, message: str, doubts: Sequence[Doubt] = ()) -> None:
        super().__init__(message)
        self.doubts = doubts


def ignore_option(heading: str) -> str:
    return f"--ignore {shlex.quote(printable(heading[:80]))}"
