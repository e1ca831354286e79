"""The contract between an algorithm and the driver."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, get_args, get_origin, get_type_hints

import jax
import numpy as np

from jaxvrp.device.placement import cpu_if_any
from jaxvrp.errors import InputError, number_between, one_of, quoted, unknown, whole_number
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.archive import Entry
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key

Criterion = Literal["both", "vehicles", "distance"]


def parameter(default: float | None, least: float, most: float = 10**9) -> Any:
    """A numeric parameter and its limits."""
    return dataclasses.field(default=default, metadata={"limits": (least, most)})


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """A frozen dataclass of parameters that checks itself, with `init` and `step`.

    The state is a named tuple of NumPy arrays, which is all that checkpoints need. A step returns
    a new state and leaves the old one as it was. All randomness comes from the key.
    """

    name: ClassVar[str]
    state_type: ClassVar[type]  # only checkpoints and islands need it
    variants: ClassVar[dict[str, dict[str, Any]]] = {}  # named settings, as in the paper
    retired: ClassVar[tuple[str, ...]] = ()  # parameters that are accepted, and have no effect
    formerly: ClassVar[dict[str, Any]] = {}  # what the first release did, where defaults differ
    size_parameter: ClassVar[str] = "population"  # the one that `profile` sweeps
    keeps_every_rule: ClassVar[bool] = False  # and not only those of the plain problem
    bytes_per_stop: ClassVar[int] = 100  # at the peak, for each customer of each individual

    def __new__(cls, *_: Any, **settings: Any) -> Self:
        known = [each.name for each in dataclasses.fields(cls)]
        for name in settings:
            if name not in known:
                raise unknown(f"{cls.name} parameter", name, known)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        kinds = get_type_hints(type(self))
        for each in dataclasses.fields(self):
            value = getattr(self, each.name)
            if value is not None or each.default is not None:
                vars(self)[each.name] = _checked(each, kinds[each.name], value)

    def __init_subclass__(cls) -> None:
        # An inherited name would file a variant's results as those of its parent.
        cls.name = vars(cls).get("name", cls.__name__.lower())

    @abstractmethod
    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> Any:
        """The first state. `starts` holds the user's own plans as tours, and may be empty."""

    @abstractmethod
    def step(self, key: Key, engine: Engine, state: Any) -> Any:
        """The state one generation later."""

    @property
    def needs_device(self) -> bool:
        """Whether its settings ask for work on the device."""
        return False

    def state_type_for(self, instance: Instance) -> type:
        return self.state_type

    def require_fit(self, instance: Instance) -> None:
        """No rule is ever ignored: an algorithm that lacks one refuses the instance."""
        if not self.keeps_every_rule:
            instance.require_plain(self.name, "use ladder")

    def population_in(self, state: Any) -> tuple[np.ndarray, np.ndarray] | None:
        """The population's tours and objectives, for a `Progress`. Further tours are ignored."""
        tours, objectives = getattr(state, "tours", None), getattr(state, "objectives", None)
        scored = getattr(objectives, "shape", ())[1:] == (2,)
        return (tours, objectives) if scored and hasattr(tours, "shape") else None  # type: ignore[return-value]

    def thinned_front(self, entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
        """As much of the front as the algorithm reports."""
        return entries

    def emigrants(self, state: Any) -> np.ndarray | None:
        """Tours that an island sends to the next, beside its front."""
        return None

    def welcome(self, engine: Engine, state: Any, migrants: np.ndarray) -> Any:
        """The state with other islands' plans taken in. The archive has them already."""
        return state

    def default_budget(self, customers: int) -> Budget:
        """What a run may spend if the user sets no limit."""
        return Budget(max_evaluations=50_000)

    def has_settled(self, customers: int, gained: int, idle: int) -> bool:
        """Whether a run that was given no budget should end.

        Its front last changed after `gained` evaluations, and it has made `idle` more since.
        """
        return False

    def stop_reason(self, state: Any) -> str | None:
        """A reason to stop before the budget ends: "converged" or "optimal"."""
        return None


def with_starts(tours: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A first population, with the user's plans in place of some of its own."""
    return np.concatenate([starts, tours[len(starts) :]])[: len(tours)]


def judged_on(criterion: Criterion, objectives: np.ndarray) -> np.ndarray:
    """The objectives with any that selection should ignore set to zero."""
    return objectives * np.array([criterion != "distance", criterion != "vehicles"], np.float32)


def repeated(objectives: np.ndarray) -> np.ndarray:
    """Which rows repeat an earlier one.

    >>> repeated(np.float32([[2, 9], [3, 9], [2, 9]])).tolist()
    [False, False, True]
    """
    pairs = np.ascontiguousarray(objectives, np.float32).view(np.int64)  # each as one number
    copies = np.ones(len(pairs), bool)
    copies[np.unique(pairs, return_index=True)[1]] = False
    return copies


def tournament(cost: np.ndarray, entrants: np.ndarray) -> np.ndarray:
    """The entrant of least cost in each row; the first wins a tie.

    >>> tournament(np.array([5, 3, 3]), np.array([[0, 1], [2, 1]])).tolist()
    [1, 2]
    """
    return entrants[np.arange(len(entrants)), cost[entrants].argmin(axis=1)]


def _checked(field: dataclasses.Field[Any], kind: Any, value: Any) -> Any:
    if get_origin(kind) is Literal:
        return one_of(field.name, value, get_args(kind))
    if kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{field.name} must be true or false, not {quoted(value)}")
        return bool(value)
    if "limits" in field.metadata:
        check = whole_number if int in (kind, *get_args(kind)) else number_between
        return check(field.name, value, *field.metadata["limits"])
    return value


def settings_of(algorithm: Algorithm) -> dict[str, Any]:
    """The parameters in which a checkpoint or a study must agree with a run."""
    settings = dataclasses.asdict(algorithm)
    return {name: settings[name] for name in settings if name not in algorithm.retired}


def is_stored_under_inherited_name(algorithm: Algorithm, stored: dict[str, Any]) -> bool:
    """Return whether a release in which a subclass had its parent's name stored these settings."""
    inherited = [vars(parent).get("name") for parent in type(algorithm).__mro__[1:]]
    return "class" not in stored and stored.get("algorithm", "") in inherited


def as_begun(algorithm: Algorithm, stored: dict[str, Any]) -> Algorithm:
    """For a checkpoint or a study of the first release: the algorithm with that release's defaults.

    Such a file is known by the parameters that it lacks.
    """
    is_its_own = stored.get("algorithm") == algorithm.name
    if not (is_its_own or is_stored_under_inherited_name(algorithm, stored)):
        return algorithm
    if stored.keys() >= algorithm.formerly.keys():
        return algorithm
    former = {
        name: value
        for name, value in algorithm.formerly.items()
        if getattr(algorithm, name) == getattr(type(algorithm), name)
        and stored.get(name, value) == value
    }
    return dataclasses.replace(algorithm, **former)


def scheduled(
    engine: Engine, schedule: str, steps: Any, *arguments: Any, **options: Any
) -> np.ndarray:
    """One of optax's schedules, on the CPU: on a GPU it would cost a round trip."""
    engine.stopwatch.preload("optax")  # most algorithms have no schedule
    import optax

    with jax.default_device(cpu_if_any()):
        return np.asarray(getattr(optax, schedule)(*arguments, **options)(steps))
