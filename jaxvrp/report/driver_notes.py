"""Choose which of the user's further columns a driver sees at each stop.

A *note* is a cell of a column that has no role, and is no name, address or phone number. A *flag*
is a column that holds only yes and no. A *row* is a location's index in the instance.
"""

import re

from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card

# These patterns are for headings in lower case. A column that matches none of them is shown.
OFFICE_HEADING = re.compile(
    r"\b(costs?|margin|profit|revenue|commission)\b"
    r"|^(account|acct)( (no|number|code|ref))?$|^(usual|preferred|last) (driver|vehicle|route)$"
)
CASH_HEADING = re.compile(r"^(cod|c o d|cash|cash on delivery)$")
VALUE_HEADING = re.compile(r"^((order|invoice|goods|sales) (value|total|amount)|value|price)$")
FREE_TEXT_HEADING = re.compile(r"^((delivery|driver) )?(note|instruction|comment|remark)s?$")


class DriverNotes:
    """The notes of an instance's stops, as drivers get them.

    The office's columns are left out. So is an order's value, if a flag says that the customer does
    not pay on delivery. A flag is shown as a mark where it says yes.
    """

    def __init__(self, instance: BaseInstance, cards: list[Card]) -> None:
        self._cards = cards
        noted = {heading for card in cards for heading, _ in card.notes}
        columns = instance.legend.columns
        headings = [heading for heading in columns if heading in noted]
        self._office_headings = _matching(OFFICE_HEADING, headings)
        self._free_text_headings = _matching(FREE_TEXT_HEADING, headings)
        self._flags = [
            heading
            for heading in headings
            if heading not in self._office_headings + self._free_text_headings
            and _is_flag(columns[heading])
        ]
        self._cash_flags = _matching(CASH_HEADING, self._flags)
        self._value_headings = _matching(VALUE_HEADING, headings) if self._cash_flags else []

    @property
    def omissions(self) -> str:
        """A sentence that names the columns that drivers do not see, or "" if they see all."""
        omitted = list(self._office_headings)
        omitted += [f"{heading} (unless {self._cash_flags[0]})" for heading in self._value_headings]
        return f"Not shown: {', '.join(omitted)}." if omitted else ""

    def marks(self, row: int) -> list[str]:
        """Return the headings of the flags that say yes at a stop."""
        return [
            heading
            for heading, text in self._cards[row].notes
            if heading in self._flags and normalise_text(text) in WORDS["yes"]
        ]

    def texts(self, row: int) -> list[str]:
        """Return a stop's notes. Each starts with its heading, unless that is like "Notes"."""
        hidden = self._office_headings + self._flags
        if not set(self._cash_flags) & set(self.marks(row)):
            hidden += self._value_headings
        return [
            text if heading in self._free_text_headings else f"{heading}: {text}"
            for heading, text in self._cards[row].notes
            if heading not in hidden
        ]


def _matching(pattern: re.Pattern[str], headings: list[str]) -> list[str]:
    return [
        heading
        for heading in headings
        if pattern.search(re.sub(r"[\W_]+", " ", heading.lower()).strip())
    ]


def _is_flag(cells: list[str]) -> bool:
    """Return whether a column holds only yes and no. Ones and zeros may be amounts or floors."""
    words = {normalise_text(cell) for cell in cells if cell}
    return words <= WORDS["yes"] | WORDS["no"] and all(word.isalpha() for word in words)
