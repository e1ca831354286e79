"""The algorithms by name. The CLI, the studies and the common tests all read this one list."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from jaxvrp.algorithms.amosa import AMOSA
from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.biea import BiEA
from jaxvrp.algorithms.hmoea import HMOEA
from jaxvrp.algorithms.hmpso import HMPSO
from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.algorithms.moead import MOEAD
from jaxvrp.errors import InputError, quoted, unknown_name_error

_CLASSES: list[type[Algorithm]] = [Ladder, MOEAD, HMOEA, HMPSO, BiEA, AMOSA]
ALGORITHMS = {algorithm_class.name: algorithm_class for algorithm_class in _CLASSES}
DEFAULT = Ladder.name  # the algorithm that runs if the user names none

_KEYWORD_VALUES = {"true": True, "false": False, "none": None}


def algorithm_from(wanted: str | Algorithm, settings: Iterable[str] = ()) -> Algorithm:
    """Build an algorithm from a text such as `name` or `name:variant,parameter=value`.

    A variant is a name for some parameter values, such as "ns" below. Each of `settings` is a
    further variant or `parameter=value`. A later setting overrides an earlier one. An `Algorithm`
    object is returned as it is.

    >>> algorithm_from("biea:ns,population=50") == BiEA(population=50, similarity=False)
    True
    """
    if isinstance(wanted, Algorithm):
        return wanted
    if not isinstance(wanted, str):
        raise InputError(
            f"algorithm must be a name or an object such as jaxvrp.MOEAD(), not {quoted(wanted)}"
        )
    name, _, inline_settings = wanted.partition(":")
    algorithm_class = ALGORITHMS.get(name.strip().lower())
    if algorithm_class is None:
        raise unknown_name_error("algorithm", name, ALGORITHMS)
    parameters: dict[str, Any] = {}
    for setting in [*inline_settings.split(","), *settings]:
        if setting:
            parameters |= _parse_setting(algorithm_class, setting)
    return algorithm_class(**parameters)


def _parse_setting(algorithm_class: type[Algorithm], setting: str) -> dict[str, Any]:
    """Return the parameter values that a variant's name or a `parameter=value` stands for."""
    name, equals_sign, value = setting.partition("=")
    name = name.strip()
    if equals_sign:
        return {name.replace("-", "_"): _parse_value(value.strip())}
    variants = algorithm_class.variants
    if name in variants:
        return variants[name]
    message = f"cannot set {quoted(name)} for {algorithm_class.name}; write NAME=VALUE"
    if variants:
        message += f", or one of {', '.join(variants)}"
    raise InputError(message)


def _parse_value(text: str) -> Any:
    """Return the number, Boolean or None that the text spells, or else the text itself."""
    for number_type in int, float:
        with suppress(ValueError):
            return number_type(text)
    return _KEYWORD_VALUES.get(text.lower(), text)
