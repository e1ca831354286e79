"""Time windows in one cell, as people type them: "1-3pm", "von 8 bis 12 Uhr", "before noon"."""

import re
from typing import Any

from jaxvrp.formats.table.cells.values import ListCell
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text

RangeEnds = tuple[str | None, str | None]  # None is an open end

MAX_RANGES_LENGTH = 200  # only this many characters of a cell are read

# A hyphen between spaces, an en dash, an em dash or a tilde.
DASH = re.compile(r"\s+-\s+|\s*[\u2013\u2014~]\s*")
# The last hyphen of "2024-07-22 08:00-12:00". The other hyphens belong to the date.
HYPHEN_BEFORE_LAST_TIME = re.compile(r"(?<=:\d\d)-(?=\d\d?:\d\d$)")
# An interval of ISO 8601, whose slash would otherwise separate two ranges.
ISO_INTERVAL = re.compile(r"(\d{4}-\d\d-\d\dT[\d:.Z+-]+)/(\d{4}-\d\d-\d\dT[\d:.Z+-]+)")
BETWEEN_RANGES = re.compile(
    r"""
      \s* [;,/&|+\n] \s*                # punctuation, as in "8-12; 14-18"
    | \s+ (?:and|or|y|e|et|und|en) \s+  # or a conjunction, as in "8-12 und 14-18"
    """,
    re.VERBOSE | re.IGNORECASE,
)
# As in "9", "1:30" and "3.15 p.m."
TWELVE_HOUR_TIME = re.compile(
    r"""
    (?P<hour>\d\d?)
    (?P<minutes> (?:[:.]\d\d){0,2} )      # with any seconds
    \s*
    (?: (?P<half>[ap]) \.? \s? m? \.? )?  # the half of the day: am, a.m., a. m. or just a
    """,
    re.VERBOSE | re.IGNORECASE,
)
# As in "12h" and "12.30 Uhr".
HOUR_WITH_SUFFIX = re.compile(r"[\d.]+\s*(?P<suffix>h|u|uhr|uur|hrs?|hs)", re.IGNORECASE)
HOUR_WITHOUT_SUFFIX = re.compile(r"[\d.]+")


def split_ranges(cell: Any) -> list[RangeEnds]:
    """Return the two ends of each range in a cell, or an empty list if it holds none.

    >>> split_ranges("9-11am, 1:30 - 3 PM"), split_ranges("before noon")
    ([('9am', '11am'), ('1:30pm', '3 PM')], [(None, 'noon')])
    """
    if isinstance(cell, ListCell):
        return cell.ranges
    if not isinstance(cell, str):
        return []
    text = cell[:MAX_RANGES_LENGTH]
    if interval := ISO_INTERVAL.fullmatch(text):
        return [(interval[1], interval[2])]
    ranges = list(map(_split_range, BETWEEN_RANGES.split(text)))
    # If a part is no range, the split was wrong: "between 8 and 12" is a single range.
    if not all(ranges):
        ranges = [_split_range(text)]
    return [share_suffix(*ends) for ends in ranges if ends]


def share_suffix(start: str | None, end: str | None) -> RangeEnds:
    """Return the ends of a range, with a missing am, pm or h inferred from the opposite end.

    Of am and pm, the one that makes the shorter range is chosen.

    >>> share_suffix("1", "3pm"), share_suffix("11", "1pm"), share_suffix("8", "12h")
    (('1pm', '3pm'), ('11am', '1pm'), ('8h', '12h'))
    """
    if start is None or end is None:
        return start, end
    end_hour = HOUR_WITH_SUFFIX.fullmatch(end)
    if end_hour and HOUR_WITHOUT_SUFFIX.fullmatch(start):
        return start + end_hour["suffix"], end

    start_time = _match_twelve_hour_time(start)
    end_time = _match_twelve_hour_time(end)
    if not (start_time and end_time):
        return start, end
    if bool(start_time["half"]) == bool(end_time["half"]):  # both have am or pm, or neither has
        return start, end
    is_stated_pm = (start_time["half"] or end_time["half"]).lower() == "p"
    is_in_same_half = _position_on_dial(start_time) < _position_on_dial(end_time)
    is_missing_pm = is_stated_pm if is_in_same_half else not is_stated_pm
    missing_half = "pm" if is_missing_pm else "am"
    if start_time["half"]:
        return start, end + missing_half
    return start + missing_half, end


def _match_twelve_hour_time(text: str) -> re.Match[str] | None:
    match = TWELVE_HOUR_TIME.fullmatch("12pm" if normalise_text(text) in WORDS["noon"] else text)
    return match if match and int(match["hour"]) <= 12 else None


def _position_on_dial(time: re.Match[str]) -> tuple[int, str]:
    """Return a key that orders the times of half a day, in which 12:30 comes before 1:00."""
    return int(time["hour"]) % 12, time["minutes"]


def _split_range(text: str) -> RangeEnds | None:
    """Return the ends of one range, or None if the text is no range."""
    words = text.split()
    first_word = normalise_text(words[0]) if len(words) > 1 else ""
    if first_word in WORDS["before"]:
        return None, " ".join(words[1:])
    begins_with_after = first_word in WORDS["after"]
    if begins_with_after:
        words = words[1:]
    # A word such as "to" or "bis" may stand between the ends.
    for index, word in enumerate(words[1:-1], start=1):
        if normalise_text(word) in WORDS["through"]:
            return " ".join(words[:index]), " ".join(words[index + 1 :])
    # Otherwise take the first type of dash that gives exactly two ends.
    rest = " ".join(words)
    for ends in DASH.split(rest), rest.split("-"), HYPHEN_BEFORE_LAST_TIME.split(rest):
        if len(ends) == 2:
            return ends[0].strip() or None, ends[1].strip() or None
    return (rest, None) if begins_with_after else None
