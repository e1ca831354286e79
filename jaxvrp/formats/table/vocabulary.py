"""What the words of a heading or a cell mean, by `headings.toml` and `fleet.toml`."""

import fnmatch
import re
import tomllib
import unicodedata
from collections.abc import Container, Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from jaxvrp.formats.table.cells.values import as_text, is_numeric, readings
from jaxvrp.formats.units import UNIT_WORDS, Measure, Unit, unit_of

_DATA, _FLEET = (
    tomllib.loads((files("jaxvrp.formats.table") / name).read_text("utf-8"))
    for name in ("headings.toml", "fleet.toml")
)
FLEET_NAMES = {role: set(names.split()) for role, names in _FLEET["roles"].items()}
_WORDS = _DATA["words"] | _FLEET["words"] | _DATA["rules"]
NAMES = {role: " ".join(lists.values()).split() for role, lists in _DATA["roles"].items()}
CERTAIN = {role: lists.get("certain", "").split() for role, lists in _DATA["roles"].items()}
WORDS = {kind: set(words.split()) for kind, words in _WORDS.items()}
WEEKDAYS = {
    word: day
    for day, words in enumerate(_DATA["words"]["weekdays"].split(","))
    for word in words.split()
}
LEVELS = {
    word: level
    for level, words in enumerate(_DATA["words"]["levels"].split(","))
    for word in words.split()
}
OWN, SURE, KNOWN, AFFIXED = range(4)  # how closely a heading names a role
NUMBERED = "ready", "due", "window", "opens", "closes"  # as in tw_start_2
OTHER_UNITS = "deg", "degrees", "units", "pcs", "hhmm"
CURRENCY = re.compile("[$\u20ac\u00a3\u00a5]")

_ROLES: dict[str, list[str]] = {}
for _role, _names in NAMES.items():
    for _name in dict.fromkeys(_names):
        _ROLES.setdefault(_name, []).append(_role)


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]  # without the unit, and without what stands in brackets
    aside: tuple[str, ...]  # what stands in brackets
    unit: str  # a word that may be one

    @property
    def name(self) -> str:
        return "".join(self.words)

    def mentions(self, kind: str) -> bool:
        """Whether any word, or the whole, fits a list of patterns."""
        return any(map(_patterns(kind).fullmatch, [*self.words, *self.aside, self.name]))

    @property
    def harmless(self) -> bool:
        return self.mentions("harmless") or bool(CURRENCY.search(self.text))

    @property
    def measure(self) -> Measure | None:
        """Whether it speaks of mass or of volume."""
        if unit := unit_of(self.unit, "mass", "volume"):
            return unit.measure
        return "mass" if self.mentions("mass") else "volume" if self.mentions("volume") else None

    @property
    def negates(self) -> bool:
        """In "order no" and "no of boxes" that word is a number."""
        bars = self.words[:1] == ("no",) and self.words[1:2] not in [(), ("of",)]
        return self.mentions("negations") or (bars and self.text[2:3] != ".")

    def unit_in(self, measure: Measure) -> Unit | None:
        """Also in "cost per mile" and "max hours"."""
        units = (unit_of(word, measure) for word in [self.unit, *reversed(words_of(self.text))])
        return next(filter(None, units), None)

    def without(self, kind: str) -> "Heading":
        kept = (word for word in self.words if not _patterns(kind).fullmatch(word))
        return self._replace(words=tuple(kept))


def words_of(text: str) -> list[str]:
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.findall(r"[^\W_]+", plain)


def bare(cell: Any) -> str:
    return _bare((cell if type(cell) is str else as_text(cell))[:200])


@lru_cache(2**16)
def _bare(text: str) -> str:
    return "".join(words_of(re.sub(r"^([01])[.,]0$", r"\1", text)))  # a flag saved as 1.0


def says_nothing(cell: Any) -> bool:
    if is_numeric(cell):
        return not any(readings(as_text(cell)).values())
    return cell is None or bare(cell) in WORDS["no"] or not bare(cell)


def translated(cells: list[Any], values: Sequence[tuple[str, Any]]) -> list[Any]:
    """Return the cells after a map of values. Case counts only where it tells two keys apart."""
    if not values:
        return cells
    translations = {text.casefold(): value for text, value in values} | dict(values)
    found = (
        translations.get(text, translations.get(text.casefold(), cell))
        for cell, text in zip(cells, map(as_text, cells), strict=True)
    )
    return [None if cell == "" else cell for cell in found]


def names_in(cell: Any, yes_means: str = "", known: Container[str] = ()) -> list[str]:
    """Return the skills or the vehicles that a cell lists.

    A name among `known` is returned as it is written, even if it is `0` or `no`.
    """
    if known and not yes_means:
        for separator in "\0", ";", ",", "|":
            names = [part.strip() for part in as_text(cell).split(separator)]
            if all(name and name in known for name in names):
                return names
    if says_nothing(cell):
        return []
    if yes_means and bare(cell) in WORDS["yes"]:
        return [yes_means]
    parts = map(words_of, re.split(r"[,;|/+&\n]", as_text(cell)))
    return [" ".join(words) for words in parts if words]


def is_pickup(cell: Any) -> bool:
    """As the type of a stop. A shop may be called Pick and Save."""
    kind = understood(as_text(cell))
    return len(kind.words) <= 2 and kind.mentions("pickups")


@lru_cache(4096)
def understood(text: str) -> Heading:
    """A heading taken apart.

    >>> [(each.name, each.unit) for each in map(understood, ["Service time (s)", "WEIGHT_KG"])]
    [('servicetime', 's'), ('weight', 'kg')]
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    outside, _, inside = spaced.replace("[", "(").partition("(")
    words, aside = words_of(outside), words_of(inside)
    unit = "".join(aside[aside[:1] in (["in"], ["en"], ["em"]) :])
    # In tw_min and opening_hours the last word is no unit.
    whole = "".join(words) in _ROLES
    if len(words) > 1 and words[-1] in (*UNIT_WORDS, *OTHER_UNITS):
        unit = words[-1]
        words = words if whole else words[: -2 if words[1:][-2:-1] == ["in"] else -1]
        unit = "" if whole and _ROLES["".join(words)] != ["service"] else unit
    elif not aside and len(words) == 1 and words[0] in UNIT_WORDS:
        unit = words[0]
    return Heading(text, tuple(words), tuple(aside), unit if unit in UNIT_WORDS else "")


@lru_cache(4096)
def roles_of(heading: Heading) -> dict[str, int]:
    """The roles that a heading may name, and how closely. A second window's end is "due 2"."""
    roles = _by_name(heading)
    if len(heading.unit) > 1 and roles.keys() & {"id", "name"}:  # stop_minutes
        return {"service": AFFIXED} if unit_of(heading.unit, "time") else {}
    return roles


def stop_roles(heading: Heading) -> dict[str, int]:
    """By name, or for a load and its capacity by any word or unit of one."""
    if roles := roles_of(heading):
        return roles
    if heading.harmless or heading.mentions("per_item") or heading.mentions("pickups"):
        return {}
    is_amount = heading.measure or heading.mentions("pieces")
    if heading.mentions("a second capacity") or (is_amount and heading.mentions("a limit")):
        return {"capacity": AFFIXED}
    is_load = heading.measure and not heading.mentions("a kind of vehicle")
    return {"demand": AFFIXED} if is_load else {}


@lru_cache(4096)
def vehicle_roles(heading: Heading) -> list[str]:
    """Those that it may name in a table of vehicles."""

    def joined(words: Iterable[str]) -> str:
        return "".join(w.replace("maximum", "max") for w in words if w not in WORDS["joiners"])

    names = [heading.name] if heading.name.startswith("break") else []
    names += [joined(words_of(heading.text.partition("(")[0])), heading.name, joined(heading.words)]
    for name in *names, joined(heading.without("fillers").words):
        if roles := [role for role, own in FLEET_NAMES.items() if name in own]:
            return roles
    if heading.mentions("prices") and heading.unit_in("distance") and heading.unit != "m":
        return ["distance_cost"]
    return ["capacity"] if stop_roles(heading).keys() & {"capacity", "demand"} else []


def _by_name(heading: Heading) -> dict[str, int]:
    short = "".join(word for word in heading.words if word not in WORDS["joiners"])
    for name in heading.name + "".join(heading.aside), heading.name, short:
        if name in _ROLES:
            return {role: _closeness(role, name) for role in _ROLES[name]}
    if len(heading.words) > 1 and heading.mentions("qualifiers"):  # as in "point.lat"
        roles = _ROLES.get(heading.without("qualifiers").name, [])
        if set(roles) & {"x", "y", "latitude", "longitude"}:
            return dict.fromkeys(roles, AFFIXED)
    if heading.harmless or any(map(heading.mentions, ["records", "pickups", "negations"])):
        return {}
    digits = re.findall(r"\d+", short + "".join(heading.aside) * (not heading.unit))
    number, name = int(digits[0][:3]) if len(digits) == 1 else 1, re.sub(r"\d", "", short)
    found = _without_affixes(name, 2)
    if number > 1:
        numbered = {f"{role} {number}": KNOWN for role in found if role in NUMBERED}
        return numbered | {role: AFFIXED for role in found if role in ("demand", "capacity")}
    return dict.fromkeys(found, AFFIXED)


def _closeness(role: str, name: str) -> int:
    if name in CERTAIN[role]:
        return OWN if name == role else SURE
    return KNOWN


def _without_affixes(name: str, most: int) -> list[str]:
    if name in _ROLES or not most:
        return _ROLES.get(name, [])
    rests = {
        cut(affix) for affix in WORDS["affixes"] for cut in (name.removeprefix, name.removesuffix)
    }
    rests = {
        rest for rest in rests - {name} if len(rest) > 2 or rest in ("x", "y", "id", "to", "no")
    }
    # Of "delivery_name" and "order_weight", the part that is no affix tells the role.
    ordered = sorted(rests, key=lambda rest: (rest in WORDS["affixes"], rest))
    return next(filter(None, (_without_affixes(rest, most - 1) for rest in ordered)), [])


@cache
def _patterns(kind: str) -> re.Pattern[str]:
    listed = _WORDS[kind].split()
    return re.compile("|".join(map(fnmatch.translate, listed)))
