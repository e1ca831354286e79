"""Numbers in the benchmark formats, where nobody groups thousands."""

import re
from contextlib import suppress

import numpy as np

from jaxvrp.errors import InputError, quoted

# A comma before exactly three digits could be either mark, so it is no number here.
NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|\d+,(?!\d{3}$)\d+|inf(?:inity)?)",
    re.IGNORECASE | re.ASCII,
)
UNUSUAL = re.compile(r"[^0-9eE.+\- \t]")


def is_number(word: str) -> bool:
    return NUMBER.fullmatch(word) is not None


def number(word: str, line: int, what: str) -> float:
    if not is_number(word):
        raise InputError(f"line {line}: {what} is {quoted(word)}; write a number such as 1234.5")
    return float(word.replace(",", "."))


def numbers(text: str, line: int, what: str) -> np.ndarray:
    """All the numbers on a line; quickly, where it holds nothing unusual."""
    if not UNUSUAL.search(text):
        with suppress(ValueError):
            return np.array(text.split(), float)
    return np.array([number(word, line, what) for word in text.split()])


def plain_id(word: str) -> str | int:
    """An id as an int where that loses nothing: 7, but "007"."""
    return int(word) if re.fullmatch(r"0|[1-9][0-9]{0,14}", word) else word
