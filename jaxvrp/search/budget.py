"""The limits on a search."""

from dataclasses import dataclass
from typing import Literal, get_args

from jaxvrp.errors import InputError, one_of, positive_number, whole_number

Only = Literal["cheapest", "fewest"]


@dataclass(frozen=True)
class Budget:
    """How long a search may run, and which part of the Pareto front it works on.

    Attributes:
        time_limit: The most seconds to search, not counting compilation and set-up.
        max_evaluations: The most plans to score.
        only: "cheapest" spends the budget on the cheapest plan alone, and "fewest" on the plan with
            the fewest vehicles. None spends it on the whole front.
    """

    time_limit: float | None = None
    max_evaluations: int | None = None
    only: Only | None = None

    def __post_init__(self) -> None:
        # The class is frozen, so the checked values are stored through vars().
        if self.time_limit is not None:
            vars(self)["time_limit"] = positive_number("time_limit", self.time_limit)
        if self.max_evaluations is not None:
            vars(self)["max_evaluations"] = whole_number("max_evaluations", self.max_evaluations, 1)
        if self.only is not None:
            one_of("only", self.only, get_args(Only))

    @property
    def unlimited(self) -> bool:
        """Whether neither limit is set."""
        return self.time_limit is None and self.max_evaluations is None

    @property
    def is_time_only(self) -> bool:
        """Whether time is the only limit, so that the search may base decisions on the clock.

        Under any other budget the search must be reproducible.
        """
        return self.time_limit is not None and self.max_evaluations is None

    def share_spent(self, evaluations: int, seconds: float) -> float:
        """Return the share of the budget that is spent, from 0 to 1.

        If the evaluations are limited, the time is ignored, so that the run is reproducible. With
        no limit at all, the share stays 0.
        """
        if self.max_evaluations is not None:
            return min(evaluations / self.max_evaluations, 1.0)
        if self.time_limit is not None:
            return min(seconds / self.time_limit, 1.0)
        return 0.0

    def exhausted_limit(self, evaluations: int, seconds: float) -> str | None:
        """Return the name of the limit that has been reached, or None."""
        if self.max_evaluations is not None and evaluations >= self.max_evaluations:
            return "max_evaluations"
        if self.time_limit is not None and seconds >= self.time_limit:
            return "time_limit"
        return None


def require_front_of_fleet_sizes(
    only: Only | None, *, trade: str = "fleet", has_chosen_objectives: bool = False
) -> None:
    """Raise an `InputError` if `only` is given although the front is not one of fleet sizes."""
    if not only:
        return
    if has_chosen_objectives:
        conflict = "other objectives were chosen"
    elif trade != "fleet":
        conflict = f"the trade is {trade!r}"
    else:
        return
    raise InputError(
        f"only={only!r} is an end of the front of fleet sizes, but {conflict}; drop one of the two"
    )
