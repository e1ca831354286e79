"""A driver's break."""

import math
from dataclasses import dataclass, field
from typing import Any

from jaxvrp.errors import InputError, number_between, true_or_false
from jaxvrp.problem.model.arrays import LARGEST, amounts, numbers
from jaxvrp.problem.model.spans import ALWAYS, joined


@dataclass(frozen=True)
class Break:
    """Every vehicle that is used takes it, at a stop or in the middle of a drive.

    Args:
        length: In the instance's unit of time.
        windows: It starts within this (ready, due), or within one of several. By default, any time.
        max_load: It may be taken only with at most this on board: one number for each kind of load.
        name: As timetables show it.
        optional: A route that ends before its windows close, or begins after they open, skips it.

    >>> Break(30, (720, 810))
    Break(length=30.0, windows=((720.0, 810.0),), max_load=None, name='break')
    """

    length: float
    windows: Any = None
    max_load: Any = None
    name: str = "break"
    optional: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        spans = numbers("a break's windows", ALWAYS if self.windows is None else self.windows)
        if not spans.size or spans.shape[-1:] != (2,):
            raise InputError("a break's windows must be pairs (ready, due)")
        for ready, due in (pairs := spans.reshape(-1, 2).tolist()):
            if not ready <= due or ready > LARGEST or due == -math.inf:
                raise InputError(
                    f"a break has a window from {ready:g} to {due:g}; it cannot close before it "
                    "opens"
                )
        vars(self).update(
            length=number_between("a break's length", self.length, 0, LARGEST),
            windows=tuple(joined(pairs)),
            max_load=None if self.max_load is None else amounts("max_load", self.max_load),
            name=str(self.name),
            optional=true_or_false("optional", self.optional),
        )
