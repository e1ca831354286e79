"""What the search needs of an instance. The plain problem has a fast back end of its own."""

from typing import NamedTuple, Protocol

import numpy as np

from jaxvrp.problem.judge.solution import Routes
from jaxvrp.problem.neighbours import Neighbourhood
from jaxvrp.problem.objectives import Record

Plan = list[list[int]]  # routes as tours have them: customers from 1, and reloads negative


class Room(Protocol):
    """For an instance whose stops may be left out: who is, and where they could go."""

    @property
    def weighs_prizes(self) -> bool:
        """Whether some stops may well be worth leaving out."""

    @property
    def details(self) -> dict[int, str]:
        """By row, the figures that prove that no vehicle can serve it."""

    def filled(self, routes: Plan, fleet: int) -> Plan:
        """With the stops that fit in and are worth their cost, on at most `fleet` vehicles."""

    def filled_by_exchange(self, routes: Plan, fleet: int, day: float) -> Plan:
        """With every such stop, within a longest day, even if routes must exchange vehicles."""

    def less_a_route(self, routes: Plan) -> Plan:
        """Without the one that earns least, or many that lose; empty if none may be dropped."""

    def score(self, routes: Plan) -> float:
        """The cost with the worth of those left out, or inf."""

    def serves_more(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether the first tour serves more of those who should be served if they can."""

    def reasons(self, routes: Plan, kinds: list[int], fleet: int) -> dict[int, str]:
        """By row, why each is left out of a plan that may have this many vehicles."""


class Effort(NamedTuple):
    """How the search is shared out, as multiples of what the cheapest plan gets."""

    smallest_fleet: float = 1.0
    lower_fleets: int = 0  # how many the front shows below that one, with stops left out
    lower_fleet: float = 0.0  # each of those


class Backend(Protocol):
    platform: str  # where plans are scored
    counts: np.ndarray  # [kinds] of vehicles
    prizes: np.ndarray  # [n + 1] 0 where the customer cannot be traded for its prize
    fleet_bound: int
    doubt: float  # the share by which a score may be off
    effort: Effort

    @property
    def layout(self) -> Neighbourhood: ...

    @property
    def room(self) -> Room | None: ...

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """[routes, kinds], of feasible routes that each come after a zero; inf if a kind fails."""

    def scores(self, tours: np.ndarray) -> np.ndarray:
        """[tours, 2]: vehicles and score. An infeasible tour scores worse than any other."""

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        """In float64, whatever their scores say."""

    def kinds(self, routes: Plan) -> list[int]:
        """The cheapest for these routes."""

    def judged(self, routes: Plan, day: float = np.inf) -> Record | None:
        """In float64, with the cheapest kinds that keep to this day; None if it breaks a rule."""

    @property
    def is_tiny(self) -> bool: ...

    def exact_front(self) -> list[Routes]:
        """Only for a tiny instance."""


def strung(routes: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Routes as `costs` takes them."""
    stops = np.array([stop for route in routes for stop in (0, *route)], np.int32)
    return stops, np.array([len(route) + 1 for route in routes], np.int64)
