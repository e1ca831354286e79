"""Windows in one cell, as people type them: "1-3pm", "von 8 bis 12 Uhr", "before noon"."""

import re
from typing import Any

from jaxvrp.formats.table.vocabulary import WORDS, bare

Ends = tuple[str | None, str | None]
DASH = re.compile(r"\s+-\s+|\s*[\u2013\u2014~]\s*")
SEVERAL = re.compile(r"\s*[;,/&|+\n]\s*|\s+(?:and|or|y|e|et|und|en)\s+", re.I)
MERIDIEM = re.compile(r"(\d\d?)((?:[:.]\d\d){0,2})\s*(?:([ap])\.?\s?m?\.?)?", re.I)
HOURS = re.compile(r"([\d.]+)\s*(h|u|uhr|uur|hrs?|hs)", re.I)


def split_ranges(cell: Any) -> list[Ends]:
    """The two ends of each window, or nothing if the cell holds none.

    >>> split_ranges("9-11am, 1:30 - 3 PM"), split_ranges("before noon")
    ([('9am', '11am'), ('1:30pm', '3 PM')], [(None, 'noon')])
    """
    if not isinstance(cell, str):
        return []
    several = list(map(_ends, SEVERAL.split(cell[:200])))
    found = several if all(several) else [_ends(cell[:200])]
    return [with_shared_suffix(*ends) for ends in found if ends]


def with_shared_suffix(first: str | None, last: str | None) -> Ends:
    """An end that lacks the other's am, pm or h takes the one that makes the shorter window."""
    if first is None or last is None:
        return first, last
    if (hours := HOURS.fullmatch(last)) and re.fullmatch(r"[\d.]+", first):
        return first + hours[2], last
    one, other = (
        MERIDIEM.fullmatch("12pm" if bare(e) in WORDS["noon"] else e) for e in (first, last)
    )
    if (
        not (one and other)
        or bool(one[3]) == bool(other[3])
        or max(int(one[1]), int(other[1])) > 12
    ):
        return first, last
    in_order = (int(one[1]) % 12, one[2]) < (int(other[1]) % 12, other[2])
    half = "pm" if ((one[3] or other[3]).lower() == "p") == in_order else "am"
    return (first, last + half) if one[3] else (first + half, last)


def _ends(text: str) -> Ends | None:
    words = text.split()
    opening = bare(words[0]) if len(words) > 1 else ""
    if opening in WORDS["before"]:
        return None, " ".join(words[1:])
    words = words[opening in WORDS["after"] :]
    for at, word in enumerate(words[1:-1], 1):
        if bare(word) in WORDS["through"]:
            return " ".join(words[:at]), " ".join(words[at + 1 :])
    text = " ".join(words)
    for ends in DASH.split(text), text.split("-"), re.split(r"(?<=:\d\d)-(?=\d\d?:\d\d$)", text):
        if len(ends) == 2:
            return ends[0].strip() or None, ends[1].strip() or None
    return (text, None) if opening in WORDS["after"] else None
