"""Numbers in cells, written with either decimal mark: a point or a comma.

The message of an error raised here completes a sentence about the cell, as in "is negative".
"""

import math
import numbers
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any, Self

from jaxvrp.errors import InputError
from jaxvrp.formats.units import Measure, Unit, unit_of

MAX_SPREADSHEET_INTEGER = 1e15  # a spreadsheet keeps only 15 digits of a number
MAX_NUMBER_LENGTH = 400  # only this many characters are tested, so that a huge cell is quick
WHOLE_NUMBER_LIMIT = 10**9  # counts, as of vehicles or stops, must be below this


def _compile_number_pattern(decimal_mark: str, thousands_separators: str) -> re.Pattern[str]:
    """Return the pattern of a number such as -1,234.5 or 1e3. It also matches "" and "-"."""
    return re.compile(
        rf"""
        [+-]?
        (?:
            # Digits in groups of three, with the same separator throughout: 1,234,567.
            [1-9]\d{{0,2}} (?P<separator>[{thousands_separators}]) \d{{3}}
            (?: (?P=separator) \d{{3}} )*
          | \d*                      # or digits without groups
        )
        (?: [{decimal_mark}] \d* )?  # the fraction
        (?: [eE] [+-]? \d+ )?        # the exponent
        """,
        re.VERBOSE | re.ASCII,
    )


# Under either mark, thousands are separated by the other mark, a space or an apostrophe.
NUMBER_BY_MARK = {
    ".": _compile_number_pattern(".", thousands_separators=", '"),
    ",": _compile_number_pattern(",", thousands_separators=". '"),
}
LEADING_DIGIT = re.compile(r"[+-]?[.,]?\d")  # as in 5, -5 and .5
# Typographic spaces, apostrophes and minus signs become their ASCII forms.
LOOKALIKES = str.maketrans("\u00a0\u202f\u2009\u2019\u2212", "   '-")
CURRENCIES = re.compile(
    r"""
      [A-Z]{0,2}\$                # $, R$ or US$
    | [\u20ac\u00a3\u00a5\u20b9]  # the signs of the euro, pound, yen and rupee
    | \b(?:EUR|USD|GBP|CHF|INR|BRL|MXN)\b
    """,
    re.VERBOSE,
)
# As in "2.5 t", "3m3" and "15 min."
NUMBER_WITH_UNIT = re.compile(r"(?P<number>[\d.,]+)\s*(?P<unit>[a-z]+3?)\.?", re.IGNORECASE)


class UncomputedFormula(str):
    """The text of a formula whose value a workbook does not hold."""


class WrittenNumber(float):
    """A JSON number that keeps its text, so that the id 1.10 does not become 1.1."""

    text: str

    def __new__(cls, text: str) -> Self:
        """Return the number that the text states."""
        number = super().__new__(cls, text)
        number.text = str(text)
        return number


class ListCell(str):
    """The text of a JSON list, which keeps its parts so that nobody has to split it again.

    Attributes:
        items: The text of each item.
        ranges: The start and the end of each window, if the list can be read as windows.
    """

    items: list[str]
    ranges: list[tuple[str | None, str | None]]

    def __new__(
        cls, text: str, items: list[str], ranges: list[tuple[str | None, str | None]]
    ) -> Self:
        """Return the text with these attributes."""
        cell = super().__new__(cls, text)
        cell.items = items
        cell.ranges = ranges
        return cell


def as_unambiguous_text(cell: Any) -> str:
    """Return a cell's text. A number is written so that its point cannot separate thousands.

    >>> as_unambiguous_text(1.125), as_unambiguous_text(1.5), as_unambiguous_text("1.125")
    ('1.1250', '1.5', '1.125')
    """
    text = as_text(cell)
    if isinstance(cell, str) or len(set(numeric_readings(text).values())) < 2:
        return text
    mantissa, letter, exponent = text.lower().partition("e")
    return f"{mantissa}0{letter}{exponent}"


def as_text(cell: Any) -> str:
    """Return a cell's text as it was typed, so that a spreadsheet's 7.0 is "7"."""
    if isinstance(cell, WrittenNumber):
        return cell.text
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < MAX_SPREADSHEET_INTEGER:
        return str(int(cell))
    return "" if cell is None else str(cell)


@lru_cache(2**16)
def numeric_readings(text: str) -> dict[str, float]:
    """Return the value of a text under each decimal mark with which it is a number.

    >>> numeric_readings("1.234"), numeric_readings("1,5")
    ({'.': 1.234, ',': 1234.0}, {',': 1.5})
    """
    text = text.translate(LOOKALIKES)
    values = {}
    for mark, pattern in NUMBER_BY_MARK.items():
        match = pattern.fullmatch(text)
        if match and LEADING_DIGIT.match(text):  # the pattern alone also matches "" and "-"
            separator = match["separator"]
            ungrouped = text.replace(separator, "") if separator else text
            values[mark] = float(ungrouped.replace(",", "."))
    return values


def is_numeric(cell: Any) -> bool:
    """Return whether a cell is a number, or a text that is one under either decimal mark."""
    if isinstance(cell, str):
        return bool(numeric_readings(cell[:MAX_NUMBER_LENGTH]))
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def strip_currency(cell: Any) -> Any:
    """Return the cell without any sign or code of a currency."""
    return CURRENCIES.sub("", cell).strip() if isinstance(cell, str) else cell


def split_unit(cell: Any, *measures: Measure) -> tuple[str, Unit] | None:
    """Return the number's text and the unit of a cell such as "2.5 t", or else None.

    The unit must be of one of the `measures`, such as "mass".
    """
    match = NUMBER_WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    if match and (unit := unit_of(match["unit"], *measures)):
        return match["number"], unit
    return None


def find_unit_in_cells(cells: Iterable[Any], *measures: Measure) -> Unit | None:
    """Return the first unit of these measures that any of the cells states."""
    for cell in cells:
        if number_and_unit := split_unit(cell, *measures):
            _, unit = number_and_unit
            return unit
    return None


class Numbers:
    """A reader of numbers that resolves an ambiguous cell such as 1.234 from the other cells.

    Args:
        cells: The cells that may show which decimal mark the table uses.
        decimal: The decimal mark that the user chose, if any.
        delimiter: The delimiter of a text file. Semicolons often go with decimal commas.
    """

    def __init__(self, cells: Iterable[Any], decimal: str | None, delimiter: str | None) -> None:
        self._chosen_mark = decimal
        texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        # A text such as 1,5 is a number under only one mark, and so proves that mark.
        self._proven_marks: set[str] = set()
        for value_by_mark in map(numeric_readings, texts):
            if len(value_by_mark) == 1:
                self._proven_marks.update(value_by_mark.keys())
        self._is_point_usual = delimiter != ";"

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the user chose one or the cells prove exactly one."""
        if self._chosen_mark:
            return self._chosen_mark
        return next(iter(self._proven_marks)) if len(self._proven_marks) == 1 else None

    def read(self, cell: Any, is_below_thousand: bool = False) -> float:
        """Return a cell's number.

        The decimal mark that the user chose always applies. Without one, a text such as 1.234 has
        two readings, and the first of these rules that applies chooses between them:

        1. If the number is known to be below 1,000, as degrees are, take the smaller reading.
        2. If the table's other cells prove exactly one mark, use that mark.
        3. If they prove none, a point is a decimal point, unless semicolons delimit the file.

        If no rule applies, the cell is refused.
        """
        if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
            with suppress(OverflowError):  # an integer too large for a float is read as text
                return float(cell)
        if cell is None:
            raise InputError("is empty; fill it in")
        if str(cell).lower() in ("inf", "infinity"):
            return math.inf
        readings = numeric_readings(str(cell))
        if not readings or (self._chosen_mark and self._chosen_mark not in readings):
            example = f"1234{self._chosen_mark or '.'}5"
            raise InputError(f"is not a number; write one such as {example}")
        if self._chosen_mark:
            return readings[self._chosen_mark]
        distinct_values = set(readings.values())
        if len(distinct_values) == 1:  # as for 12 or 1,5, which are not ambiguous
            return distinct_values.pop()

        if is_below_thousand:
            return min(readings.values(), key=abs)
        if self.mark:
            return readings[self.mark]
        if not self._proven_marks and self._is_point_usual and "." in cell:
            return readings["."]
        raise InputError(
            f"could be {readings['.']:g} or {readings[',']:g}; set --decimal to . or ,"
        )

    def read_money(self, cell: Any) -> float:
        """Return a price, which may name its currency. An empty cell is 0."""
        if cell is None:
            return 0.0
        return require_amount(self.read(strip_currency(cell)))

    def read_amount(
        self, cell: Any, column_unit: Unit | None = None, target_unit: Unit | None = None
    ) -> float:
        """Return an amount in `target_unit`. An empty cell is 0.

        The cell is in `column_unit` unless it names a unit, as "2.5 t" does.
        """
        if cell is None:
            return 0.0
        unit = column_unit
        if target_unit and (number_and_unit := split_unit(cell, target_unit.measure)):
            cell, unit = number_and_unit
        value = self.read(cell)
        if unit and target_unit and unit != target_unit:
            value = value * unit.in_base_units / target_unit.in_base_units
        return require_amount(value)


def require_amount(value: float) -> float:
    """Return the value, or refuse it if it is negative or not finite."""
    if not 0 <= value < math.inf:
        raise InputError(f"is {'negative' if value < 0 else 'not finite'}; give 0 or more")
    return value


def require_whole_number(value: float, minimum: int) -> int:
    """Return the value as an int, or refuse it if it has a fraction or is out of range."""
    if value >= WHOLE_NUMBER_LIMIT:
        raise InputError(f"is too large; give less than {WHOLE_NUMBER_LIMIT:,}")
    if not (value >= minimum and value.is_integer()):
        raise InputError(f"is not a whole number of {minimum} or more; give one")
    return int(value)
