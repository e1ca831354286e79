"""How long a search may run, and on what."""

from dataclasses import dataclass
from typing import Literal, get_args

from jaxvrp.errors import one_of, positive_number, whole_number

Only = Literal["cheapest", "fewest"]


@dataclass(frozen=True)
class Budget:
    time_limit: float | None = None  # seconds, compilation apart
    max_evaluations: int | None = None
    only: Only | None = None  # the one end of the front that it is spent on

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            vars(self)["time_limit"] = positive_number("time_limit", self.time_limit)
        if self.max_evaluations is not None:
            vars(self)["max_evaluations"] = whole_number("max_evaluations", self.max_evaluations, 1)
        if self.only is not None:
            one_of("only", self.only, get_args(Only))

    @property
    def unlimited(self) -> bool:
        return self.time_limit is None and self.max_evaluations is None

    @property
    def by_clock(self) -> bool:
        """Whether the search may take decisions from the clock; if not, it must repeat exactly."""
        return self.time_limit is not None and self.max_evaluations is None

    def share_spent(self, evaluations: int, seconds: float) -> float:
        """From 0 to 1. An evaluation budget alone decides it, so that such runs repeat exactly."""
        if self.max_evaluations is not None:
            return min(evaluations / self.max_evaluations, 1.0)
        return min(seconds / self.time_limit, 1.0) if self.time_limit else 0.0

    def ended_by(self, evaluations: int, seconds: float) -> str | None:
        if self.max_evaluations is not None and evaluations >= self.max_evaluations:
            return "max_evaluations"
        if self.time_limit is not None and seconds >= self.time_limit:
            return "time_limit"
        return None
