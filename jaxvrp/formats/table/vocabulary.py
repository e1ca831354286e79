"""The meaning of the words in headings and cells, as listed in `headings.toml` and `fleet.toml`.

A column's *heading* is its title, and its *role*, such as "demand" or "due", is what it means. A
heading's *name* is its words run together, such as "servicetime". The two files list the names that
suggest each role. They also have *word lists*, such as "negations": sets of words or glob patterns.
"""

import fnmatch
import re
import tomllib
import unicodedata
from collections.abc import Container, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from jaxvrp.formats.table.cells.values import ListCell, as_text, is_numeric, numeric_readings
from jaxvrp.formats.units import UNIT_WORDS, Measure, Unit, unit_of


def _load_toml(name: str) -> dict[str, Any]:
    return tomllib.loads((files("jaxvrp.formats.table") / name).read_text("utf-8"))


def _index_word_groups(groups: str) -> dict[str, int]:
    """Return for each word the index of its group, in a text with commas between the groups."""
    return {word: index for index, group in enumerate(groups.split(",")) for word in group.split()}


def _invert(names_by_role: dict[str, list[str]]) -> dict[str, list[str]]:
    roles_by_name: dict[str, list[str]] = {}
    for role, names in names_by_role.items():
        for name in dict.fromkeys(names):
            roles_by_name.setdefault(name, []).append(role)
    return roles_by_name


_HEADINGS = _load_toml("headings.toml")
_FLEET = _load_toml("fleet.toml")
_WORD_LISTS = _HEADINGS["words"] | _FLEET["words"] | _HEADINGS["rules"]

# The names of each role in a table of stops, depots or places. The file has several lists for each.
NAMES = {role: " ".join(lists.values()).split() for role, lists in _HEADINGS["roles"].items()}
# The names of each role in a table of vehicles.
FLEET_NAMES = {role: set(names.split()) for role, names in _FLEET["roles"].items()}
# The names that decide a role whatever their column holds.
CERTAIN_NAMES = {
    role: lists.get("certain", "").split() for role, lists in _HEADINGS["roles"].items()
}
ROLES_BY_NAME = _invert(NAMES)

WORDS = {word_list: set(words.split()) for word_list, words in _WORD_LISTS.items()}
WEEKDAYS = _index_word_groups(_HEADINGS["words"]["weekdays"])  # Monday is 0
PRIORITY_LEVELS = _index_word_groups(_HEADINGS["words"]["levels"])  # "low" is 0

MAX_TEXT_LENGTH = 200  # only this many characters of a heading or a cell are read as words
# These are split off the end of a heading as units are, but values in them need no conversion.
UNCONVERTED_UNITS = "deg", "degrees", "units", "pcs", "hhmm"
CURRENCY_SIGN = re.compile("[$\u20ac\u00a3\u00a5]")  # dollar, euro, pound or yen
CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
COMBINING_ACCENT = re.compile(r"[\u0300-\u036f]")
WORD = re.compile(r"[^\W_]+")  # letters and digits of any script
FLAG_SAVED_AS_FLOAT = re.compile(r"^([01])[.,]0$")  # 1.0 for yes, or 0,0 for no
NAME_SEPARATOR = re.compile(r"[,;|/+&\n]")  # as in "crane, tail lift" and "crane + ADR"


class Heading(NamedTuple):
    """A column's heading, split into normalised words.

    Attributes:
        text: The heading as it is written.
        words: Its words, without the unit and without what stands in brackets.
        bracketed: The words in brackets.
        unit: A word that may be a unit, or an empty text.
    """

    text: str
    words: tuple[str, ...]
    bracketed: tuple[str, ...]
    unit: str

    @property
    def name(self) -> str:
        """The words run together, which is how the vocabulary lists names."""
        return "".join(self.words)

    @property
    def is_informational(self) -> bool:
        """Whether its column places no constraint on a plan, as with an address or a price."""
        return self.mentions("informational") or bool(CURRENCY_SIGN.search(self.text))

    @property
    def is_negated(self) -> bool:
        """Whether it rules something out, as "no trucks" and "excluded vehicles" do."""
        if self.mentions("negations"):
            return True
        if len(self.words) < 2 or self.words[0] != "no":
            return False
        # In "No of boxes" and "No. boxes", "no" is short for "number".
        abbreviates_number = self.words[1] == "of" or self.text.startswith(".", len("no"))
        return not abbreviates_number

    @property
    def measure(self) -> Measure | None:
        """Mass or volume, if the heading's unit or one of its words implies either."""
        if unit := unit_of(self.unit, "mass", "volume"):
            return unit.measure
        if self.mentions("mass"):
            return "mass"
        return "volume" if self.mentions("volume") else None

    def mentions(self, word_list: str) -> bool:
        """Return whether any word, or the whole name, fits a pattern of this word list."""
        pattern = _compile_word_list(word_list)
        return any(map(pattern.fullmatch, [*self.words, *self.bracketed, self.name]))

    def find_unit(self, measure: Measure) -> Unit | None:
        """Return a unit of this measure from any word, as in "cost per mile" or "max hours"."""
        for word in [self.unit, *reversed(words_of(self.text))]:
            if unit := unit_of(word, measure):
                return unit
        return None

    def without(self, word_list: str) -> "Heading":
        """Return the heading without the words that fit a pattern of this word list."""
        pattern = _compile_word_list(word_list)
        kept = (word for word in self.words if not pattern.fullmatch(word))
        return self._replace(words=tuple(kept))


@cache
def _compile_word_list(word_list: str) -> re.Pattern[str]:
    patterns = _WORD_LISTS[word_list].split()
    return re.compile("|".join(map(fnmatch.translate, patterns)))


@lru_cache(4096)
def parse_heading(text: str) -> Heading:
    """Split the text of a heading into its words and its unit.

    >>> heading = parse_heading("Service time (s)")
    >>> heading.name, heading.unit
    ('servicetime', 's')
    >>> heading = parse_heading("WEIGHT_KG")
    >>> heading.name, heading.unit
    ('weight', 'kg')
    """
    outside, _, inside = split_camel_case(text).replace("[", "(").partition("(")
    words = words_of(outside)
    bracketed = words_of(inside)
    if len(words) > 1 and (words[-1] in UNIT_WORDS or words[-1] in UNCONVERTED_UNITS):
        words, unit = _split_off_unit(words)
    elif not bracketed and len(words) == 1:  # a column may be headed just "kg"
        unit = words[0]
    elif bracketed and bracketed[0] in ("in", "en", "em"):  # "Weight (in kg)", "Poids (en kg)"
        unit = "".join(bracketed[1:])
    else:
        unit = "".join(bracketed)
    return Heading(text, tuple(words), tuple(bracketed), unit if unit in UNIT_WORDS else "")


def _split_off_unit(words: list[str]) -> tuple[list[str], str]:
    """Return the name's words and the unit, for a heading whose last word looks like a unit."""
    if roles := ROLES_BY_NAME.get("".join(words)):
        # The whole heading is a known name, so it keeps its last word. In tw_min and opening_hours
        # that word is not a unit. It is one only in the name of a service time.
        return words, (words[-1] if roles == ["service"] else "")
    if len(words) > 2 and words[-2] == "in":  # as in "weight in kg"
        return words[:-2], words[-1]
    return words[:-1], words[-1]


def split_camel_case(heading: str) -> str:
    """Return a heading such as "serviceTime" with a space between its words."""
    return CAMEL_CASE_BOUNDARY.sub(" ", heading[:MAX_TEXT_LENGTH])


def words_of(text: str) -> list[str]:
    """Return the words of a text, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    without_accents = COMBINING_ACCENT.sub("", decomposed)
    return WORD.findall(without_accents)


def normalise_text(cell: Any) -> str:
    """Return a cell's text without case, accents, spaces or punctuation.

    Cells are compared with each other, and with the vocabulary, in this normalised form.
    """
    text = cell if type(cell) is str else as_text(cell)
    return _normalise_cached(text[:MAX_TEXT_LENGTH])


@lru_cache(2**16)
def _normalise_cached(text: str) -> str:
    text = FLAG_SAVED_AS_FLOAT.sub(r"\1", text)
    return "".join(words_of(text))


def is_blank_or_no(cell: Any) -> bool:
    """Return whether a cell is empty, zero, mere punctuation, or a word such as "no" or "none"."""
    if isinstance(cell, ListCell):
        return False  # an empty list has no cell, and [0] may list a skill
    if is_numeric(cell):
        return not any(numeric_readings(as_text(cell)).values())
    return cell is None or normalise_text(cell) in WORDS["no"] or not normalise_text(cell)


def is_pickup_type(cell: Any) -> bool:
    """Return whether a cell gives the type of a stop as a pickup.

    A text of more than two words never does, since a shop may be called "Pick and Save".
    """
    phrase = parse_heading(as_text(cell))
    return len(phrase.words) <= 2 and phrase.mentions("pickups")


def translate_cells(cells: list[Any], value_map: Sequence[tuple[str, Any]]) -> list[Any]:
    """Return the cells, translated by the user's pairs of a text and the value that it stands for.

    A pair whose text matches a cell exactly is preferred. Otherwise case is ignored.
    """
    if not value_map:
        return cells
    translations = {text.casefold(): value for text, value in value_map} | dict(value_map)
    translated = []
    for cell in cells:
        text = as_text(cell)
        key = text if text in translations else text.casefold()
        value = translations.get(key, cell)
        translated.append(None if value == "" else value)
    return translated


def split_names(cell: Any, yes_means: str = "", known: Container[str] = ()) -> list[str]:
    """Return the skills or the vehicles that a cell lists, in lower case unless they are `known`.

    Args:
        cell: A list such as "crane, tail lift", or a yes or no.
        yes_means: The skill that a yes stands for.
        known: Skills or vehicles that are returned as written, even if they are `0` or `no`.
    """
    if isinstance(cell, ListCell):  # each item is a name, even "0" or "A/B"
        if all(item in known for item in cell.items):
            return list(cell.items)
        return [" ".join(words) for words in map(words_of, cell.items) if words]
    if known and not yes_means:
        # No cell holds "\0", so the whole cell is tried first. A known name may contain a comma.
        for separator in "\0", ";", ",", "|":
            names = [part.strip() for part in as_text(cell).split(separator)]
            if all(name and name in known for name in names):
                return names
    if is_blank_or_no(cell):
        return []
    if yes_means and normalise_text(cell) in WORDS["yes"]:
        return [yes_means]
    parts = NAME_SEPARATOR.split(as_text(cell))
    return [" ".join(words) for words in map(words_of, parts) if words]
