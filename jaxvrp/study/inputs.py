"""The lists that studies and profiles are given."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.formats.benchmarks import solomon_names
from jaxvrp.formats.reader import find, read
from jaxvrp.problem.model.instance import Instance


def listed(things: Any) -> list[Any]:
    several = isinstance(things, Iterable) and not isinstance(things, str)
    return list(things) if several else [things]


def seed_list(seeds: Iterable[int] | int) -> list[int]:
    seeds = seeds if isinstance(seeds, Iterable) else range(whole_number("seeds", seeds, 1, 10**6))
    return list(dict.fromkeys(whole_number("a seed", seed, 0) for seed in seeds))


def named_instances(sources: Iterable[Any]) -> dict[str, Instance]:
    loaded: dict[str, Instance] = {}
    for name, instance in _named(sources):
        known = loaded.setdefault(name, instance)
        if known is not instance and known.fingerprint() != instance.fingerprint():
            raise InputError(f"two instances are called {quoted(name)}; give each its own name")
    return loaded


def _named(sources: Iterable[Any]) -> Iterator[tuple[str, Instance]]:
    for source in sources:
        if isinstance(source, Instance):
            yield source.name or source.fingerprint()[:8], source
        elif not isinstance(source, str | os.PathLike):
            raise InputError(f"expected an Instance, a path or a name, not {quoted(source)}")
        else:
            for path in map(find, solomon_names() if source == "solomon" else [source]):
                yield path.stem, read(path)
