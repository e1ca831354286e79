"""What a run found, and how."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.versions import expecting
from jaxvrp.problem.front import main_plan, serving_most
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.trade_off import trade_off
from jaxvrp.search import storage
from jaxvrp.tabular import html_table


class Milestone(NamedTuple):
    """The front, as (vehicles, cost) points, after a generation that changed it."""

    evaluations: int
    seconds: float
    points: list[tuple[int, float]]


@dataclass(frozen=True)
class Result:
    """The front, fewest vehicles first, with all that is needed to repeat or to export it.

    `stop_reason` is "max_evaluations", "time_limit", "converged", "optimal", "callback",
    "stalled" or "interrupted". `message` says the same in words, and why a front is empty.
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

    @property
    def points(self) -> list[tuple[int, float]]:
        """The front as (vehicles, cost) pairs. Without costs or prizes, cost is distance."""
        return [(solution.vehicles, solution.cost) for solution in self.front]

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == "interrupted"

    @property
    def fleet_is_minimal(self) -> bool:
        """Whether the smallest fleet found is proven to be the smallest there is."""
        return (
            bool(self.front)
            and serving_most(self.front, self.stops)[0].vehicles == self.fleet_bound
        )

    def plan(self, vehicles: int | None = None) -> Solution:
        """The best plan with at most this many vehicles.

        By default it is the one with fewest that serves the most, or with prizes the cheapest.
        """
        if not self.front:
            raise InputError(f"the result holds no plan. {self.message}")
        if vehicles is None:
            return main_plan(self.front, self.stops)
        within = [
            each for each in self.front if each.vehicles <= whole_number("vehicles", vehicles, 0)
        ]
        if not within:
            sizes = ", ".join(str(each.vehicles) for each in self.front)
            raise InputError(f"no plan has {vehicles} vehicles or fewer; the front has {sizes}")
        return within[-1]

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
            return cls(**fields, history=history)

    def _repr_html_(self) -> str:
        caption = f"{self.stops.name or 'Front'} ({self.algorithm}). {self.message}"
        return html_table(trade_off(self.front, self.stops), caption)
