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
from jaxvrp.errors import InputError, quoted, unknown

_KINDS: list[type[Algorithm]] = [Ladder, MOEAD, HMOEA, HMPSO, BiEA, AMOSA]
ALGORITHMS = {kind.name: kind for kind in _KINDS}
DEFAULT = Ladder.name


def algorithm_from(wanted: str | Algorithm, settings: Iterable[str] = ()) -> Algorithm:
    """Build an algorithm from `name` or `name:variant,parameter=value`, and further settings.

    >>> algorithm_from("biea:ns,population=50") == BiEA(population=50, similarity=False)
    True
    """
    if isinstance(wanted, Algorithm):
        return wanted
    if not isinstance(wanted, str):
        raise InputError(
            f"algorithm must be a name or an object such as jaxvrp.MOEAD(), not {quoted(wanted)}"
        )
    name, _, rest = wanted.partition(":")
    kind = ALGORITHMS.get(name.strip().lower())
    if kind is None:
        raise unknown("algorithm", name, ALGORITHMS)
    values: dict[str, Any] = {}
    for setting in filter(None, [*rest.split(","), *settings]):
        key, equals, text = (part.strip() for part in setting.partition("="))
        if equals:
            values[key.replace("-", "_")] = _value(text)
        elif key in kind.variants:
            values |= kind.variants[key]
        else:
            variants = f", or one of {', '.join(kind.variants)}" if kind.variants else ""
            raise InputError(
                f"cannot set {quoted(key)} for {kind.name}; write NAME=VALUE{variants}"
            )
    return kind(**values)


def _value(text: str) -> Any:
    for number in int, float:
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
