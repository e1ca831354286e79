"""A progress bar for work that is not a search."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def with_progress_bar(items: Sequence[Item], description: str) -> Iterable[Item]:
    """Iterate over the items, showing a progress bar if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    return track(items, description, console=Console(stderr=True), transient=True)
