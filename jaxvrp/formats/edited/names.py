"""Recognising the ids and the vehicles in a sheet, as exports and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.problem.judge.roster import UNNAMED
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.problem.model.stops import Stops

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
DATE_OR_TIME = re.compile(r"\d+[-/:]\w+([-/:. ]\w+)*")


class Spellings:
    """The names that a text may stand for, once a spreadsheet has saved it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._by_text: dict[str, list[str]] = {}
        self._numbers: dict[str, float] = {}
        for name in self._names:
            for text in {f"'{name}", printable(name), name.strip(), _as_xml(name)}:
                self._by_text.setdefault(text.casefold(), []).append(name)
            if NUMBER.fullmatch(name):
                self._numbers[name] = float(name.replace(",", "."))

    def meanings(self, text: str) -> list[str]:
        """Return the names that the text may be, the one that is spelt exactly so first."""
        found = [text] if text in self._names else []
        found += self._by_text.get(text.casefold(), [])
        if not found and NUMBER.fullmatch(text):
            value = float(text.replace(",", "."))
            # A spreadsheet keeps 15 digits, and shows as few as three of a large number.
            digits = len(re.sub(r"\D", "", text.lower().partition("e")[0]))
            precision = 5 * 10.0**-digits if "e" in text.lower() else 1e-14
            numbers = self._numbers.items()
            found = [name for name, number in numbers if number == value] or [
                name for name, number in numbers if math.isclose(number, value, rel_tol=precision)
            ]
        return list(dict.fromkeys(found))


class Ids:
    """Finds the id that a cell stands for."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._spellings = Spellings(ids)

    def read(self, text: str, recorded: str | None = None) -> str:
        """Return the id, or the text if it is none. `recorded` is the id that the line once had."""
        if recorded is not None and _may_be_rewritten(recorded, text):
            return recorded
        meanings = self._spellings.meanings(text)
        if len(meanings) > 1 and meanings[0] != text:
            raise InputError(
                f"the id {quoted(text)} may be {' or '.join(map(quoted, meanings[:5]))}, since a "
                "spreadsheet has rewritten it; edit the workbook (.xlsx), which keeps ids as text"
            )
        return meanings[0] if meanings else text

    def knows(self, text: str) -> bool:
        return bool(self._spellings.meanings(text))


def _may_be_rewritten(recorded: str, text: str) -> bool:
    if text == recorded or Spellings([recorded]).meanings(text):
        return True
    is_date = DATE_OR_TIME.fullmatch(recorded) and DATE_OR_TIME.fullmatch(text)
    return bool(is_date) and len(re.findall(r"\w+", text)) > len(re.findall(r"\w+", recorded))


def _as_xml(name: str) -> str:
    """A workbook spells out the control characters, but for tabs and line ends."""
    return "".join(letter if letter in "\t\n\r" else printable(letter) for letter in name)


def kind_named(stops: Stops, name: str | None) -> int | None:
    """Return the index of this vehicle type, if any. VROOM's vehicles go by their descriptions."""
    kinds = {kind.name: at for at, kind in enumerate(stops.model.fleet)}
    listed = stops.legend.vroom["vehicles"] if stops.legend.vroom else []
    for vehicle, kind in zip(listed, stops.roster() or [0] * len(listed), strict=False):
        kinds.setdefault(vehicle.get("description") or f"V{vehicle['id']}", kind)
    is_the_only = len(stops.model.fleet) == 1 and not (name and stops.model.fleet[0].name)
    return 0 if is_the_only else kinds.get(current_name(stops, name or ""))


def kind_of_vehicle(stops: Stops, name: str) -> int | None:
    """Return the index of the type of one vehicle, such as "Van 2", if the fleet has it."""
    type_name, _, number = name.rpartition(" ")
    for kind, vehicle in enumerate(stops.model.fleet):
        if name and name == vehicle.name and vehicle.count in (0, 1):
            return kind
    for kind, vehicle in enumerate(stops.model.fleet):
        is_numbered = number.isascii() and number.isdigit() and len(number) < 10
        most = min(vehicle.limit("count"), stops.vehicles or math.inf)
        if type_name == (vehicle.name or UNNAMED) and is_numbered and 0 < int(number) <= most:
            return kind
    return kind_named(stops, name) if stops.legend.vroom and len(stops.model.fleet) > 1 else None
