"""What a caller sees while a search runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from rich import progress as bars
from rich.console import Console

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.search.archive import Archive, Entry
from jaxvrp.search.population import Population, arc_diversity

_said_in_process: set[str] = set()


@dataclass(frozen=True)
class Progress:
    """Passed to a callback after each generation. The callback returns True to stop the search.

    Where the driver holds no population, as on a cluster, the front stands in for it.
    """

    generation: int
    evaluations: int
    seconds: float
    _archive: Archive = field(repr=False)
    _entries: tuple[Entry, ...] = field(repr=False)
    _population: Population | None = field(default=None, repr=False)

    @cached_property
    def front(self) -> list[Solution]:
        return list(map(self._archive.solution, self._entries))

    @property
    def objectives(self) -> np.ndarray:
        """[plans, 2]: those of the population's feasible plans, in the terms of `Result.points`."""
        if self._population:
            return self._population.objectives
        return np.array(list(map(self._archive.point, self._entries)), float).reshape(-1, 2)

    @property
    def plans(self) -> list[Solution]:
        """One for each row of `objectives`. Ask for them before the next generation ends."""
        return self._population.plans if self._population else self.front

    @property
    def diversity(self) -> float:
        """Over all pairs of those plans, the share of their arcs that only one of the two has."""
        if self._population:
            return arc_diversity(self._population.tours)
        return arc_diversity(np.array([entry.tour for entry in self._entries]))


class Display:
    """Notes on standard error unless `wanted` is False; a bar if it is True, or on a terminal."""

    def __init__(self, wanted: bool | None) -> None:
        self._quiet = wanted is False
        self._said: set[str] = set()
        self._bar = bars.Progress(
            bars.BarColumn(bar_width=24),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not (
                sys.stderr is not None and sys.stderr.isatty() if wanted is None else wanted
            ),
        )
        self._task = self._bar.add_task("", total=None)

    @contextmanager
    def showing(self) -> Iterator["Display"]:
        if self._bar.disable:
            yield self
        else:
            with self._bar:
                yield self

    def note(self, text: str, once_in_process: bool = False) -> None:
        """Say something, once."""
        said = _said_in_process if once_in_process else self._said
        if not self._quiet and text not in said:
            said.add(text)
            print(text, file=sys.stderr, flush=True)

    def update(self, share: float | None, text: str) -> None:
        self._bar.update(
            self._task, total=None if share is None else 1, completed=share, description=text
        )
