"""Estimate the room that a text takes in Arial. Widths are in multiples of the font size."""

import unicodedata
from functools import lru_cache

# The widths of Arial's characters, rounded up, as shares of the font size.
WIDTH_BY_CHARACTERS = {
    "ijl'|": 0.23,
    " ftI.,:;/!·": 0.28,
    "r-()": 0.34,
    "cksvxyzJ": 0.5,
    "mMW@%&": 0.9,
}
CHARACTER_WIDTHS = {
    character: width
    for characters, width in WIDTH_BY_CHARACTERS.items()
    for character in characters
}
DEFAULT_WIDTH = 0.56
CAPITAL_WIDTH = 0.72
SAFETY_FACTOR = 1.03


@lru_cache(maxsize=16384)
def line_count(text: str, width: float) -> int:
    """Return how many lines a text wraps to."""
    width = max(width, 1) + 1e-6  # a text that was measured to fit must not wrap by rounding
    space = text_width(" ")
    count = 0
    for paragraph in text.split("\n"):
        count += 1
        used = 0.0
        for word in paragraph.split():
            word_width = text_width(word)
            if used and used + word_width > width:
                count += 1
                used = 0.0
            further_lines, rest = divmod(word_width, width)
            count += int(further_lines)
            used += rest + space
    return count


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """Return the width of a text on one line."""
    return SAFETY_FACTOR * sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in CHARACTER_WIDTHS:
        return CHARACTER_WIDTHS[character]
    if character == "w" or character.isupper():
        return CAPITAL_WIDTH
    is_wide = unicodedata.east_asian_width(character) in "WF" or character == "☐"
    return 1.0 if is_wide else DEFAULT_WIDTH
