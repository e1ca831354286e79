"""A driver's break."""

import math
from dataclasses import dataclass, field
from typing import Any

from jaxvrp.errors import InputError, number_between, true_or_false
from jaxvrp.problem.model.arrays import LARGEST, amounts, float_array
from jaxvrp.problem.model.spans import ALWAYS, Span, union


@dataclass(frozen=True)
class Break:
    """A break that a driver must take. Pass it to `Vehicle(breaks=)`.

    Every vehicle that is used takes its breaks, either at a stop or in the middle of a drive. A
    break counts towards the working day.

    Args:
        length: How long the break lasts, in the instance's unit of time.
        windows: When the break may start: one (ready, due) pair, or a list of them. By default it
            may start at any time.
        max_load: The most that may be on board during the break: one number, or one for each load
            dimension. By default there is no limit.
        name: The name that timetables show.
        optional: Whether some routes may skip the break. A route may then skip it if the route ends
            before the break's last window closes, or begins after its first window opens.

    >>> Break(30, (720, 810))
    Break(length=30.0, windows=((720.0, 810.0),), max_load=None, name='break')
    """

    length: float
    windows: Any = None
    max_load: Any = None
    name: str = "break"
    optional: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        windows = _checked_windows(self.windows)
        # The class is frozen, so the checked values are stored through vars().
        vars(self).update(
            length=number_between("a break's length", self.length, 0, LARGEST),
            windows=windows,
            max_load=None if self.max_load is None else amounts("max_load", self.max_load),
            name=str(self.name),
            optional=true_or_false("optional", self.optional),
        )


def _checked_windows(windows: Any) -> tuple[Span, ...]:
    """Return a break's windows in order, with overlapping ones merged."""
    times = float_array("a break's windows", ALWAYS if windows is None else windows)
    are_pairs = times.size > 0 and times.shape[-1:] == (2,)
    if not are_pairs:
        raise InputError("a break's windows must be pairs (ready, due)")
    pairs = times.reshape(-1, 2).tolist()
    for ready, due in pairs:
        is_ordered = ready <= due  # false if either is NaN
        is_never_open = ready > LARGEST or due == -math.inf
        if not is_ordered or is_never_open:
            raise InputError(
                f"a break has a window from {ready:g} to {due:g}; it cannot close before it opens"
            )
    return tuple(union(pairs))
