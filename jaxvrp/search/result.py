"""What a run found, and how."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, number_between, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.versions import expecting
from jaxvrp.problem.judge.solution import Change, Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of
from jaxvrp.report.trade_off import trade_off
from jaxvrp.search import storage
from jaxvrp.tabular import html_table

SOLVED_FOR = "_stops"  # the attribute in which a solution of a result keeps that result's stops


class Milestone(NamedTuple):
    """The front, as `Result.points`, after a generation that changed it."""

    evaluations: int
    seconds: float
    points: list[tuple[Any, float]]


def estimated_generations(history: list[Milestone], evaluations: int, last: int) -> list[int]:
    """For files that do not record them: as if all generations took equally many evaluations."""
    first = history[0].evaluations if history else 0
    return [round(last * (m.evaluations - first) / max(evaluations - first, 1)) for m in history]


@dataclass(frozen=True)
class Result:
    """The front, the dearest plan first, with all that is needed to repeat or to export it.

    `stop_reason` is "max_evaluations", "time_limit", "converged", "optimal", "callback",
    "stalled", "interrupted", or from `solve_many` "failed". `message` says the same in words, and
    why a front is empty.
    """

    front: list[Solution]
    stop_reason: str
    message: str
    fleet_bound: int  # no plan can have fewer vehicles
    evaluations: int
    generations: int
    seconds: float  # of search
    compile_seconds: float
    algorithm: str
    parameters: dict[str, Any] = field(repr=False)
    seed: int
    time_limit: float | None
    max_evaluations: int | None
    device: str
    threads: int
    versions: dict[str, str] = field(repr=False)
    history: list[Milestone] = field(repr=False)
    stops: Stops = field(repr=False, compare=False)
    islands: int = 0  # on a cluster; `device` and `threads` are then an island's
    history_generations: list[int] = field(default_factory=list, repr=False)  # of each milestone
    setup_seconds: float = 0.0  # for tables of the instance; like compilation, not in `seconds`
    only: str | None = None  # "cheapest" or "fewest", if the front is that plan alone

    def __post_init__(self) -> None:
        # So that `replan` can match a solution's stops by id, even when it is given alone.
        for plan in self.front:
            vars(plan).setdefault(SOLVED_FOR, self.stops)

    @property
    def trade(self) -> str:
        return objective_of(self.stops).trade

    @property
    def points(self) -> list[tuple[Any, float]]:
        """The front as (vehicles, cost), or by its trade (longest day, cost) or (late stops, cost).

        Without costs or prizes, cost is distance.
        """
        return list(map(objective_of(self.stops).point, self.front))

    @property
    def changes(self) -> list[Change]:
        """After `replan`, one for each driver who needs a call."""
        return [change for plan in self.front for change in plan.changes or []]

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == "interrupted"

    @property
    def fleet_is_minimal(self) -> bool:
        """Whether the smallest fleet found is proven to be the smallest there is."""
        fleets = [plan.vehicles for plan in objective_of(self.stops).serving_most(self.front)]
        return bool(fleets) and min(fleets) == self.fleet_bound

    def plan(
        self,
        vehicles: int | None = None,
        *,
        max_day: float | None = None,
        on_time: float | None = None,
    ) -> Solution:
        """The best plan with at most this many vehicles, no longer a day than `max_day`, and at
        least the share `on_time` of its stops on time.

        By default it is the first that serves the most, or with prizes the cheapest.
        """
        if not self.front:
            raise InputError(f"the result holds no plan. {self.message}")
        if vehicles is None and max_day is None and on_time is None:
            return objective_of(self.stops).main_plan(self.front)
        within = self.front if on_time is None else _on_time(self.front, on_time)
        if vehicles is not None:
            within = [p for p in within if p.vehicles <= whole_number("vehicles", vehicles, 0)]
        if not within:
            sizes = ", ".join(map(str, sorted({each.vehicles for each in self.front})))
            raise InputError(f"no plan has {vehicles} vehicles or fewer; the front has {sizes}")
        limit = math.inf if max_day is None else number_between("max_day", max_day, 0, math.inf)
        if (shortest := min(each.longest_day for each in within)) > limit + TOLERANCE:
            raise InputError(
                f"no plan has a day of {limit:g} or less; the shortest is {shortest:g}"
            )
        return [each for each in within if each.longest_day <= limit + TOLERANCE][-1]

    def save(self, path: StrPath) -> None:
        """Write versioned JSON, atomically."""
        storage.save(path, vars(self))

    @classmethod
    def load(cls, path: StrPath) -> "Result":
        """Read what `save` wrote, in this release or an earlier one."""
        with expecting(
            f"{path} is not a whole jaxvrp result ({{}}); give a file from --out or save"
        ):
            fields = storage.load(path)
            history = [
                Milestone(evaluations, seconds, [(fleet, length) for fleet, length in points])
                for evaluations, seconds, points in fields.pop("history")
            ]
            estimate = estimated_generations(history, fields["evaluations"], fields["generations"])
            fields.setdefault("history_generations", estimate)
            return cls(**fields, history=history)

    def _repr_html_(self) -> str:
        caption = f"{self.stops.name or 'Front'} ({self.algorithm}). {self.message}"
        return html_table(trade_off(self.front, self.stops), caption)


def _on_time(front: list[Solution], share: float) -> list[Solution]:
    number_between("the share on time", share, 0, 1)
    shares = [plan.risk.on_time for plan in front if plan.risk]
    if not shares:
        raise InputError("the share on time is known only with delays; solve with them")
    if max(shares) < share:
        raise InputError(
            f"no plan has {100 * share:g}% of its stops on time; the best has {max(shares):.2%}"
        )
    return [plan for plan, own in zip(front, shares, strict=True) if own >= share]


def result_of(stops: Stops, plan: Solution | None, message: str) -> Result:
    """Of a plan that was handed in, and not searched for; or of a search that could not begin."""
    return Result(
        front=[plan] if plan else [],
        stop_reason="given" if plan else "failed",
        message=message,
        fleet_bound=0,
        evaluations=0,
        generations=0,
        seconds=0.0,
        compile_seconds=0.0,
        algorithm="",
        parameters={},
        seed=0,
        time_limit=None,
        max_evaluations=None,
        device="cpu",
        threads=1,
        versions={},
        history=[],
        stops=stops,
    )
