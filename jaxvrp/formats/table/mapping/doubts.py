"""A column whose role only the user knows."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.columns import Column


class Doubt(NamedTuple):
    table: str
    heading: str
    values: list[str]  # its first
    complaint: str  # it completes "the column ..."
    choices: Sequence[Column]  # its likely meanings
    stops_the_run: bool = True  # if not, it is a warning

    @property
    def question(self) -> str:
        whose = "" if self.table == "stops" else f"the {self.table}: "
        end = "" if self.complaint.endswith("?") else "."
        values = ", ".join(map(quoted, self.values))
        return f"{whose}the column {quoted(self.heading)} {self.complaint}{end} It holds {values}"

    def __str__(self) -> str:
        ignoring = f"{ignore_option(self.heading)} to plan without it"
        if not self.choices:
            return f"{self.question}. Give it a role with --column, or set {ignoring}"
        prefix = "" if self.table == "stops" else f"{self.table}."
        setting = shlex.quote(printable(f"{prefix}{self.choices[0].role}={self.heading[:80]}"))
        likely = " or ".join(dict.fromkeys(each.role for each in self.choices))
        return f"{self.question}. It may be {likely}: set --column {setting}, say, or {ignoring}"


class UnclearError(InputError):
    """A file that could be read, once these are settled."""

    def __init__(self, message: str, doubts: Sequence[Doubt] = ()) -> None:
        super().__init__(message)
        self.doubts = doubts


def ignore_option(heading: str) -> str:
    return f"--ignore {shlex.quote(printable(heading[:80]))}"
