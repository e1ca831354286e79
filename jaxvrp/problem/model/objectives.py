"""The objectives that a user can choose for the classic VRPTW: six built-in ones, and their own.

All objectives are minimised. Every vehicle leaves as the depot opens, and times count from then.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error

# Kernels that compute all the built-in objectives return them in this order.
BUILT_IN_OBJECTIVES = "vehicles", "distance", "makespan", "waiting", "delay", "balance"
DEFAULT_OBJECTIVES = "vehicles", "distance"
TIME_OBJECTIVES = "makespan", "waiting", "delay"  # these are lengths of time
DISTANCE_OBJECTIVES = "distance", "balance"  # these are distances
DEFAULT_MAX_PLANS = 200


class RouteFigures(NamedTuple):
    """The routes of one plan, as the function of an `Objective` receives them.

    Each field is a JAX array with one entry for each route, in the instance's units. The arrays may
    be longer than the plan has routes. In a surplus entry `in_use` is False and all figures are 0.

    Attributes:
        distance: The length of the route.
        return_time: When the vehicle is back, counted from the depot's opening.
        waiting: The time for which the vehicle waits for windows to open.
        delay: The total time by which services start after their due times.
        load: The total demand of the route's customers.
        stops: The number of the route's customers, as a float.
        in_use: Whether the entry stands for a route.
    """

    distance: Any
    return_time: Any
    waiting: Any
    delay: Any
    load: Any
    stops: Any
    in_use: Any


@dataclass(frozen=True)
class Objective:
    """An objective of your own, to be minimised. It runs inside the batched evaluator.

    The function takes the routes of one plan, and returns one number. It must be pure JAX, since it
    runs under `jit` and `vmap`, in float32. Its argument has the arrays `distance`, `return_time`,
    `waiting`, `delay`, `load`, `stops` and `in_use`, with one entry for each route. The arrays are
    padded: in the surplus entries `in_use` is False and all figures are 0.

    Attributes:
        name: The objective's name in results, tables and plots.
        function: The function from a plan's routes to its value.

    Example:
        Two vehicles drive farther than one, but carry less each.

        >>> import jaxvrp
        >>> heaviest = Objective("heaviest load", lambda routes: routes.load.max())
        >>> places = [[0, 0], [3, 4], [3, 4]]
        >>> pair = jaxvrp.Instance(coordinates=places, demand=[0, 2, 3], capacity=9)
        >>> objectives = ["distance", heaviest]
        >>> jaxvrp.solve(pair, "biea", objectives=objectives, max_evaluations=2000).points
        [(10.0, 5.0), (20.0, 3.0)]
    """

    name: str
    function: Callable[[RouteFigures], Any]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"an objective's name must be a text, not {quoted(self.name)}")
        if self.name.strip().lower() in BUILT_IN_OBJECTIVES:
            raise InputError(
                f"{quoted(self.name)} is a built-in objective; give yours another name"
            )
        if not callable(self.function):
            raise InputError(
                f"the objective {quoted(self.name)} needs a function of a plan's routes, not "
                f"{quoted(self.function)}"
            )

    # Kernels are cached by their objectives. A callable object need not be hashable, and comparing
    # two of them fails if they hold arrays.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Objective):
            return NotImplemented
        return self.name == other.name and self.function is other.function

    def __hash__(self) -> int:
        return hash(self.name)


# What a user may pass as `objectives`: names and objectives, or one text of names with commas.
GivenObjectives = str | Iterable[str | Objective]
ObjectiveList = tuple[str | Objective, ...]


def checked_objectives(given: GivenObjectives) -> ObjectiveList:
    """Return two or more distinct objectives as a tuple, or raise an `InputError`.

    >>> checked_objectives("Vehicles, makespan")
    ('vehicles', 'makespan')
    """
    if isinstance(given, str):
        given = given.split(",")
    elif isinstance(given, set | frozenset | dict):
        raise InputError("objectives must be a list, since their order is that of the points")
    elif not isinstance(given, Iterable):
        given = [given]
    objectives = tuple(map(_checked_objective, given))
    names = names_of(objectives)
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"the objective {quoted(name)} is listed {names.count(name)} times; list it once"
            )
    if len(objectives) < 2:
        raise InputError(
            f"a Pareto front needs at least two objectives, not {len(objectives)}; choose from "
            f"{', '.join(BUILT_IN_OBJECTIVES)}"
        )
    return objectives


def names_of(objectives: Iterable[str | Objective]) -> tuple[str, ...]:
    """Return the name of each objective."""
    return tuple(each if isinstance(each, str) else each.name for each in objectives)


def require_max_late(objectives: ObjectiveList, has_max_late: bool) -> None:
    """Raise an `InputError` if `delay` is an objective, but no stop may be served late."""
    if "delay" in objectives and not has_max_late:
        raise InputError(
            "the objective 'delay' needs max_late, the most by which a service may start late; "
            "add an option such as --max-late 30min, or in Python jaxvrp.read(..., max_late=...)"
        )


def _checked_objective(given: Any) -> str | Objective:
    if isinstance(given, Objective):
        return given
    if callable(given):
        raise InputError("a function needs a name; pass it as jaxvrp.Objective(name, function)")
    name = given.strip().lower() if isinstance(given, str) else None
    if name is None or name not in BUILT_IN_OBJECTIVES:
        error = unknown_name_error("objective", given, BUILT_IN_OBJECTIVES)
        raise InputError(f"{error}, or in Python pass a jaxvrp.Objective of your own")
    return name
