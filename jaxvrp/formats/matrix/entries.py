"""Parse the cells of a matrix as numbers."""

from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.numbers import UNUSUAL_CHARACTER
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.times import clock_seconds
from jaxvrp.formats.table.cells.values import Numbers, as_text


class EntryParser:
    """A parser of one matrix's cells, with the decimal mark that its opening rows use.

    The `opening` is the matrix's first rows. A blank cell or a dash becomes NaN. The methods take
    the number of the `line` in the file only for their error messages.

    Attributes:
        clock_unit: The unit to which a time such as 0:15 is converted.
        has_clock_times: Whether any cell parsed so far was a time like 0:15.
    """

    def __init__(self, opening: list[Row], options: Options, delimiter: str | None) -> None:
        cells = (cell for row in opening for cell in row.cells)
        self._numbers = Numbers(cells, options.decimal, delimiter)
        # Semicolons often go with decimal commas, and then 1.234 means 1234. So a point in such a
        # file is in doubt, unless the decimal mark is known to be the point.
        may_group_thousands = delimiter == ";" and self._numbers.mark != "."
        self._point_is_decimal = options.decimal != "," and not may_group_thousands
        self.clock_unit = options.instance_time_unit
        self.has_clock_times = False

    def parse_row(self, cells: list[Any], line: int) -> np.ndarray:
        """Return the values of a row's cells."""
        values = self._parse_simple_row(cells)
        if values is None:
            values = np.array([self.parse_cell(cell, line) for cell in cells])
        return values

    def parse_cell(self, cell: Any, line: int) -> float:
        """Return the value of one cell."""
        if cell in (None, "-"):
            return np.nan
        seconds = clock_seconds(cell)
        if seconds is not None:
            self.has_clock_times = True
            return seconds / self.clock_unit.in_base_units
        try:
            return self._numbers.read(cell)
        except InputError as complaint:  # such as "is not a number; write one such as 1234.5"
            raise InputError(
                f"line {line}: {quoted(as_text(cell))} {complaint} (inf forbids an arc)"
            ) from None

    def _parse_simple_row(self, cells: list[Any]) -> np.ndarray | None:
        """Parse a whole row at once with NumPy, or return None if a cell needs more care."""
        try:
            text = " ".join(cells)
        except TypeError:  # a cell is blank, or is not text
            return None
        if "." in text:
            if not self._point_is_decimal:
                return None
        elif self._numbers.mark == ",":
            text = text.replace(",", ".")
        words = text.split()
        has_one_word_per_cell = len(words) == len(cells)  # not so with a cell such as "1 234"
        if not has_one_word_per_cell or UNUSUAL_CHARACTER.search(text):
            return None
        try:
            return np.array(words, float)
        except ValueError:
            return None
