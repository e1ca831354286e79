"""Numbers in cells, under either decimal mark. Errors complete a sentence about the cell."""

import math
import numbers
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.units import Measure, Unit, unit_of

GROUPED = {
    ".": re.compile(
        r"[+-]?(?:[1-9]\d{0,2}(?:([, '])\d{3})(?:\1\d{3})*|\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?", re.A
    ),
    ",": re.compile(
        r"[+-]?(?:[1-9]\d{0,2}(?:([. '])\d{3})(?:\1\d{3})*|\d*)(?:,\d*)?(?:[eE][+-]?\d+)?", re.A
    ),
}
LOOKALIKES = str.maketrans("\u00a0\u202f\u2009\u2019\u2212", "   '-")
CURRENCIES = re.compile(
    r"[A-Z]{0,2}\$|[\u20ac\u00a3\u00a5\u20b9]|\b(?:EUR|USD|GBP|CHF|INR|BRL|MXN)\b"
)
WITH_UNIT = re.compile(r"([\d.,]+)\s*([a-z]+3?)\.?", re.IGNORECASE)


class Uncomputed(str):
    """The text of a formula whose value a workbook does not hold."""


def as_text(cell: Any) -> str:
    """A cell as it was typed: a spreadsheet's 7.0 is 7."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)


@lru_cache(2**16)
def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    text, values = text.translate(LOOKALIKES), {}
    for mark, pattern in GROUPED.items():
        if (match := pattern.fullmatch(text)) and re.match(r"[+-]?[.,]?\d", text):
            values[mark] = float(
                (text.replace(match[1], "") if match[1] else text).replace(",", ".")
            )
    return values


def is_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(readings(cell[:400]))
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def without_currency(cell: Any) -> Any:
    return CURRENCIES.sub("", cell).strip() if isinstance(cell, str) else cell


def with_unit(cell: Any, *measures: Measure) -> tuple[str, Unit] | None:
    """The figure and the unit of a cell such as "2.5 t"."""
    match = WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], unit) if match and (unit := unit_of(match[2], *measures)) else None


class Numbers:
    """Reads cells such as 1.234 by the mark that the table's other numbers use."""

    def __init__(self, cells: Iterable[Any], decimal: str | None, delimiter: str | None) -> None:
        self._chosen = decimal
        texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        self._shown = {mark for found in map(readings, texts) if len(found) == 1 for mark in found}
        self._points_usual = delimiter != ";"

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the user or the table has settled it."""
        return self._chosen or (next(iter(self._shown)) if len(self._shown) == 1 else None)

    def read(self, cell: Any, small: bool = False) -> float:
        """`small` says that the value is known to be below 1,000."""
        if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
            with suppress(OverflowError):
                return float(cell)
        if cell is None:
            raise InputError("is empty; fill it in")
        if str(cell).lower() in ("inf", "infinity"):
            return math.inf
        found = readings(str(cell))
        if not found or (self._chosen and self._chosen not in found):
            raise InputError(f"is not a number; write one such as 1234{self._chosen or '.'}5")
        if self._chosen:
            return found[self._chosen]
        if len(set(found.values())) == 1 or small:
            return min(found.values(), key=abs)
        if self.mark:
            return found[self.mark]
        if not self._shown and self._points_usual and "." in cell:
            return found["."]
        raise InputError(f"could be {found['.']:g} or {found[',']:g}; set --decimal to . or ,")

    def money(self, cell: Any) -> float:
        return 0.0 if cell is None else amount(self.read(without_currency(cell)))

    def in_unit(self, cell: Any, plain: Unit | None, wanted: Unit | None) -> float:
        """`plain` is the unit of a cell that names none."""
        if cell is None:
            return 0.0
        if wanted and (stated := with_unit(cell, wanted.measure)):
            cell, plain = stated
        value = self.read(cell)
        if plain and wanted and plain != wanted:
            value = value * plain.size / wanted.size
        return amount(value)


def amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"is {'negative' if value < 0 else 'not finite'}; give 0 or more")
    return value


def whole(value: float, least: int) -> int:
    if not (least <= value < 1e9 and value.is_integer()):
        raise InputError(f"is not a whole number of {least} or more; give one")
    return int(value)
