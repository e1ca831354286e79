"""What a caller sees while a search runs: a callback's `Progress`, and the progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from rich import progress as rich_progress
from rich.console import Console

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.search.archive import Archive, ArchiveEntry
from jaxvrp.search.population import Population, arc_diversity

# The notes that have been printed, among those that a process prints only once.
_notes_shown_in_process: set[str] = set()


@dataclass(frozen=True)
class Progress:
    """The state of a search after one generation, as `solve` passes it to a callback.

    The callback stops the search by returning True. `objectives`, `plans` and `diversity` describe
    the population. If no population is available, as on a cluster, they describe the front.

    Attributes:
        generation: The number of this generation. The first population is generation 0.
        evaluations: The number of plans scored so far.
        seconds: The search time so far, without compilation and set-up.

    Example:
        >>> import jaxvrp
        >>> def stop_early(progress):
        ...     return progress.generation == 3
        >>> result = jaxvrp.solve(jaxvrp.generate(12), "biea:population=24", callback=stop_early)
        >>> result.stop_reason, result.generations
        ('callback', 3)
    """

    generation: int
    evaluations: int
    seconds: float
    _archive: Archive = field(repr=False)
    _entries: tuple[ArchiveEntry, ...] = field(repr=False)  # the front after this generation
    _population: Population | None = field(default=None, repr=False)

    @cached_property
    def front(self) -> list[Solution]:
        """The best plans found so far, in the order of `Result.front`."""
        return [self._archive.solution(entry) for entry in self._entries]

    @property
    def objectives(self) -> np.ndarray:
        """The objectives of the population's feasible plans, in the columns of `Result.points`."""
        if self._population:
            return self._population.objectives
        points = self._archive.points_of(self._entries)
        return np.array(points, float).reshape(-1, self._archive.objective_count)

    @property
    def _chosen_names(self) -> tuple[str, ...] | None:
        """The names of the columns of `objectives`, if the user chose them."""
        return self._archive.chosen_names

    @property
    def plans(self) -> list[Solution]:
        """The plan for each row of `objectives`. Read it before the next generation ends."""
        return self._population.plans if self._population else self.front

    @property
    def diversity(self) -> float:
        """The share of two plans' arcs that only one of them has, over all pairs of `plans`."""
        if self._population:
            return arc_diversity(self._population.tours)
        return arc_diversity(np.array([entry.tour for entry in self._entries]))


class Display:
    """A progress bar and occasional notes, both on standard error.

    Args:
        progress: True shows the bar and the notes, and False shows neither. None shows the notes,
            and on a terminal also the bar.
    """

    def __init__(self, progress: bool | None) -> None:
        self._is_quiet = progress is False
        self._notes_shown: set[str] = set()
        shows_bar = _is_on_terminal() if progress is None else progress
        self._bar = rich_progress.Progress(
            rich_progress.BarColumn(bar_width=24),
            rich_progress.TaskProgressColumn(),
            rich_progress.TimeElapsedColumn(),
            rich_progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not shows_bar,
        )
        self._task_id = self._bar.add_task(description="", total=None)

    @contextmanager
    def showing(self) -> Iterator["Display"]:
        """Show the bar, if one is wanted, for the duration of the block."""
        if self._bar.disable:
            yield self
        else:
            with self._bar:
                yield self

    def note(self, text: str, once_in_process: bool = False) -> None:
        """Print a note, unless this display has shown it already.

        With `once_in_process`, it is printed only once by all the displays of this process.
        """
        shown = _notes_shown_in_process if once_in_process else self._notes_shown
        if not self._is_quiet and text not in shown:
            shown.add(text)
            print(text, file=sys.stderr, flush=True)

    def update(self, share_done: float | None, text: str) -> None:
        """Move the bar to a share from 0 to 1, or None if that is unknown, and set its text."""
        total = None if share_done is None else 1  # without a total, the bar only pulses
        self._bar.update(self._task_id, total=total, completed=share_done, description=text)


def _is_on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
