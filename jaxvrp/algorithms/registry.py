"""The algorithms by name. The CLI, the studies and the common tests all read this one list."""

import difflib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from jaxvrp.algorithms.amosa import AMOSA
from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.biea import BiEA
from jaxvrp.algorithms.hmoea import HMOEA
from jaxvrp.algorithms.hmpso import HMPSO
from jaxvrp.algorithms.importing import MissingModuleError, import_algorithm_class
from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.algorithms.moead import MOEAD
from jaxvrp.errors import InputError, quoted, unknown_name_error

_CLASSES: list[type[Algorithm]] = [Ladder, MOEAD, HMOEA, HMPSO, BiEA, AMOSA]
ALGORITHMS = {algorithm_class.name: algorithm_class for algorithm_class in _CLASSES}
DEFAULT = Ladder.name  # the algorithm that runs if the user names none

ONE_ALGORITHM_ADVICE = "name one at a time; to compare several, repeat --algorithm in jaxvrp bench"

_KEYWORD_VALUES = {"true": True, "false": False, "none": None}


def algorithm_from(wanted: str | Algorithm, settings: Iterable[str] = ()) -> Algorithm:
    """Build an algorithm from a text such as `name` or `name:variant,parameter=value`.

    A variant is a name for some parameter values, such as "ns" below. Each of `settings` is a
    further variant or `parameter=value`. A later setting overrides an earlier one. An `Algorithm`
    object is returned as it is.

    A user's algorithm is `module:Class`, or `module:Class,variant,parameter=value`. This imports
    the module, so never pass a text from a stored file. A built-in name is never taken as a module.

    >>> algorithm_from("biea:ns,population=50") == BiEA(population=50, similarity=False)
    True
    """
    if isinstance(wanted, Algorithm):
        return wanted
    if not isinstance(wanted, str):
        raise InputError(
            f"algorithm must be a name or an object such as jaxvrp.MOEAD(), not {quoted(wanted)}"
        )
    name, _, after_colon = wanted.partition(":")
    inline_settings = after_colon.split(",")
    if names_a_module(wanted):
        algorithm_class = _import_class(name.strip(), class_name=inline_settings.pop(0).strip())
    elif name.strip().lower() in ALGORITHMS:
        algorithm_class = ALGORITHMS[name.strip().lower()]
    else:
        raise _unknown_algorithm_error(name)
    parameters: dict[str, Any] = {}
    for setting in [*inline_settings, *settings]:
        if setting:
            parameters |= _parse_setting(algorithm_class, setting)
    try:
        return algorithm_class(**parameters)
    except TypeError as error:  # a user's class may have a parameter without a default
        raise InputError(
            f"cannot build {algorithm_class.name} ({error}); give its parameters as NAME=VALUE"
        ) from error


def names_a_module(text: str) -> bool:
    """Return whether a text has the form `module:Class`, with or without settings.

    A built-in algorithm's variant is not taken for a class, so a typo such as "bia:ns" is not one.
    """
    name, _, after_colon = text.partition(":")
    class_name = after_colon.partition(",")[0].strip()
    is_built_in = name.strip().lower() in ALGORITHMS
    is_variant = any(class_name in built_in.variants for built_in in _CLASSES)
    return class_name.isidentifier() and not (is_built_in or is_variant)


def _unknown_algorithm_error(name: str) -> InputError:
    """Return the error for an unknown algorithm, with the spelling that was probably meant."""
    spelling = name.strip().lower()
    first, *others = (part.strip() for part in spelling.split(","))
    owners = [built_in.name for built_in in _CLASSES if spelling in built_in.variants]
    module_name, _, class_name = name.strip().partition(",")[0].rpartition(".")
    if owners:
        advice = "it is a variant, so write " + " or ".join(
            f"{owner}:{spelling}" for owner in owners
        )
    elif any(other in ALGORITHMS for other in others):
        advice = ONE_ALGORITHM_ADVICE
    elif first in ALGORITHMS:
        advice = f"settings follow a colon, as in {first}:NAME=VALUE"
    elif module_name:
        example = f"{module_name}:{'MyAlgorithm' if class_name == 'py' else class_name}"
        advice = f"write an algorithm of your own as MODULE:CLASS, such as {quoted(example)}"
    else:
        error = unknown_name_error("algorithm", name, ALGORITHMS)
        return InputError(f"{error}, or write your own as MODULE:CLASS")
    return InputError(f"unknown algorithm {quoted(name)}; {advice}")


def _import_class(module_name: str, class_name: str) -> type[Algorithm]:
    """Import a user's class. If its module is missing, suggest a similar built-in name."""
    try:
        return import_algorithm_class(module_name, class_name)
    except MissingModuleError as error:
        closest = difflib.get_close_matches(module_name.lower(), ALGORITHMS, n=1)
        suggestion = f"; or did you mean {closest[0]!r}?" if closest else ""
        raise InputError(f"{error}{suggestion}") from None


def _parse_setting(algorithm_class: type[Algorithm], setting: str) -> dict[str, Any]:
    """Return the parameter values that a variant's name or a `parameter=value` stands for."""
    name, equals_sign, value = setting.partition("=")
    name = name.strip()
    if equals_sign:
        return {name.replace("-", "_"): _parse_value(value.strip())}
    variants = algorithm_class.variants
    if name in variants:
        return variants[name]
    if name.lower() in ALGORITHMS:
        raise InputError(f"{quoted(name)} is an algorithm, not a setting; {ONE_ALGORITHM_ADVICE}")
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
