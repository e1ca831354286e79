"""Recognise the ids and the vehicles in a sheet, although a spreadsheet may have rewritten them."""

import math
import re
from collections.abc import Iterable

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.problem.checker.roster import UNNAMED
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.former_names import current_name

MAX_LISTED_IDS = 5  # a message names at most this many ids
MAX_VEHICLE_DIGITS = 9  # a longer number at the end of a name is no vehicle's number
# A spreadsheet keeps 15 digits of a number, so it may change a longer id by this share.
SPREADSHEET_PRECISION = 1e-14
# 007, 1.5, 1,5 or 1.23E+11.
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# 3-4, 3/4/2024, 03-Apr or 3:04:00 PM.
DATE_OR_TIME = re.compile(r"\d+[-/:]\w+([-/:. ]\w+)*")


class Spellings:
    """An index of names by the texts that they may become in an export or a spreadsheet."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._names_by_text: dict[str, list[str]] = {}
        self._numeric_names: dict[str, float] = {}
        for name in self._names:
            # A leading apostrophe keeps a spreadsheet from taking a name for a formula.
            for text in {f"'{name}", printable(name), name.strip(), _as_in_workbook(name)}:
                self._names_by_text.setdefault(text.casefold(), []).append(name)
            if NUMBER.fullmatch(name):
                self._numeric_names[name] = float(name.replace(",", "."))

    def meanings(self, text: str) -> list[str]:
        """Return the names that the text may stand for. An exact match comes first."""
        names = [text] if text in self._names else []
        names += self._names_by_text.get(text.casefold(), [])
        if not names and NUMBER.fullmatch(text):
            names = self._names_with_value(text)
        return list(dict.fromkeys(names))

    def _names_with_value(self, text: str) -> list[str]:
        """Return the names that equal a number, or else those that it may be rounded from."""
        value = float(text.replace(",", "."))
        candidates = self._numeric_names.items()
        if equal_names := [name for name, number in candidates if number == value]:
            return equal_names
        # A spreadsheet shows as few as three digits of a large number, as in 1.23E+11.
        mantissa, has_exponent, _ = text.lower().partition("e")
        digit_count = len(re.sub(r"\D", "", mantissa))
        half_of_last_digit = 5 * 10.0**-digit_count  # relative to the value, at most
        tolerance = half_of_last_digit if has_exponent else SPREADSHEET_PRECISION
        return [
            name for name, number in candidates if math.isclose(number, value, rel_tol=tolerance)
        ]


def resolve_id(text: str, known_ids: Spellings, recorded_id: str | None) -> str:
    """Return the id that a cell's text stands for, or the text itself if it matches no id.

    `recorded_id` is the id that the cell's line had when it was exported.
    """
    if recorded_id is not None and _may_be_rewritten(recorded_id, text):
        return recorded_id
    meanings = known_ids.meanings(text)
    if len(meanings) > 1 and meanings[0] != text:  # an exact match would come first
        alternatives = " or ".join(map(quoted, meanings[:MAX_LISTED_IDS]))
        raise InputError(
            f"the id {quoted(text)} may be {alternatives}, since a "
            "spreadsheet has rewritten it; edit the workbook (.xlsx), which keeps ids as text"
        )
    return meanings[0] if meanings else text


def _may_be_rewritten(original: str, text: str) -> bool:
    """Return whether a spreadsheet may have turned the original id into this text."""
    if text == original or Spellings([original]).meanings(text):
        return True
    # An id such as 3-4 is taken for a date, and gains a further part such as the year.
    are_dates = DATE_OR_TIME.fullmatch(original) and DATE_OR_TIME.fullmatch(text)
    return bool(are_dates) and _count_parts(text) > _count_parts(original)


def _count_parts(date_text: str) -> int:
    return len(re.findall(r"\w+", date_text))


def _as_in_workbook(name: str) -> str:
    """Return a name with its control characters spelt out, except for tabs and line ends."""
    return "".join(letter if letter in "\t\n\r" else printable(letter) for letter in name)


def vehicle_type_named(instance: BaseInstance, name: str | None) -> int | None:
    """Return the index of the vehicle type with this name, or None if there is none.

    If the instance was read from VROOM's JSON, the name of any one vehicle also stands for its
    type. That name is the vehicle's description, or else "V" and its id.
    """
    fleet = instance.model.fleet
    if len(fleet) == 1 and not (name and fleet[0].name):
        return 0  # there is only one type, and no two names to compare
    type_by_name = {vehicle.name: index for index, vehicle in enumerate(fleet)}
    vroom_vehicles = instance.legend.vroom["vehicles"] if instance.legend.vroom else []
    vehicle_types = instance.roster() or [0] * len(vroom_vehicles)  # one for each vehicle
    for vehicle, vehicle_type in zip(vroom_vehicles, vehicle_types, strict=False):
        type_by_name.setdefault(vehicle.get("description") or f"V{vehicle['id']}", vehicle_type)
    return type_by_name.get(current_name(instance, name or ""))


def type_of_vehicle(instance: BaseInstance, name: str) -> int | None:
    """Return the index of the type of one vehicle, such as "Van 2", if the fleet has it."""
    fleet = instance.model.fleet
    for index, vehicle in enumerate(fleet):
        if name and name == vehicle.name and vehicle.count in (0, 1):  # 0 if it is unavailable
            return index  # the only vehicle of a type has no number
    type_name, _, number = name.rpartition(" ")
    if number.isascii() and number.isdigit() and len(number) <= MAX_VEHICLE_DIGITS:
        for index, vehicle in enumerate(fleet):
            highest_number = min(vehicle.limit("count"), instance.vehicles or math.inf)
            if type_name == (vehicle.name or UNNAMED) and 0 < int(number) <= highest_number:
                return index
    if instance.legend.vroom and len(fleet) > 1:
        return vehicle_type_named(instance, name)  # VROOM's vehicles have names of their own
    return None
