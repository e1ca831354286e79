"""The contract between an algorithm and the driver that runs it.

A tour is a giant tour: a whole plan in one array, with a zero before each route. An island is one
of the runs that make up a search on a cluster. Islands exchange tours from time to time.
"""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.random import Generator

from jaxvrp.errors import (
    InputError,
    number_between,
    one_of,
    quoted,
    unknown_name_error,
    whole_number,
)
from jaxvrp.problem.chosen_objectives import rules_other_than_max_late
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import ObjectiveList
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine

VEHICLES, COST = range(2)  # the columns of the default objectives; classically cost is distance


def parameter(default: float | None, least: float, most: float = 10**9) -> Any:
    """Declare a numeric parameter of an algorithm, with its default and its inclusive limits."""
    return dataclasses.field(default=default, metadata={"limits": (least, most)})


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """The base class of every algorithm: a frozen dataclass of parameters, with `init` and `step`.

    The parameters are checked when the object is built. All that changes during a search is in the
    state, which `init` creates and `step` advances. A step returns a new state and leaves the old
    one as it was. It draws all its random numbers from `key`, a NumPy generator.

    A subclass must define `init` and `step`; the other methods are optional. For checkpoints and
    clusters, the state must be a named tuple of NumPy arrays, with its class in `state_type`.
    """

    # The name in results and on the command line. By default it is the class's, in lower case.
    name: ClassVar[str]
    # The class of the state. Only checkpoints and islands need it.
    state_type: ClassVar[type]
    # Named sets of parameter values, such as the variants in a paper.
    variants: ClassVar[dict[str, dict[str, Any]]] = {}
    # Parameters that are still accepted, but have no effect.
    retired: ClassVar[tuple[str, ...]] = ()
    # The defaults of the first release, where today's differ. That release's checkpoints and
    # studies are resumed with them.
    formerly: ClassVar[dict[str, Any]] = {}
    # The parameter that sets the number of individuals, which `jaxvrp profile` varies.
    size_parameter: ClassVar[str] = "population"
    # Whether it supports the rules of a rich VRP, and not only the classic VRPTW.
    keeps_every_rule: ClassVar[bool] = False
    # Its peak memory in bytes, for each customer of each individual.
    bytes_per_stop: ClassVar[int] = 100

    def __new__(cls, *_: Any, **settings: Any) -> Self:
        """Refuse an unknown parameter, with a suggestion, before `__init__` raises a TypeError."""
        known_names = [field.name for field in dataclasses.fields(cls)]
        for name in settings:
            if name not in known_names:
                raise unknown_name_error(f"{cls.name} parameter", name, known_names)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        annotations = get_type_hints(type(self))
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            is_unset = value is None and field.default is None
            if not is_unset:  # `vars` gets around the dataclass being frozen
                vars(self)[field.name] = _check_parameter(field, annotations[field.name], value)

    def __init_subclass__(cls) -> None:
        # An inherited name would file a subclass's results as those of its parent.
        cls.name = vars(cls).get("name", cls.__name__.lower())

    @abstractmethod
    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> Any:
        """Return the first state.

        `starts` holds the plans of the warm start as giant tours, and may be empty.
        """

    @abstractmethod
    def step(self, key: Generator, engine: Engine, state: Any) -> Any:
        """Return the state one generation later."""

    @property
    def needs_device(self) -> bool:
        """Whether the parameters explicitly ask for work on the JAX device."""
        return False

    def state_type_for(self, instance: Instance) -> type:
        """Return the class of the state in a search of this instance."""
        return self.state_type

    def require_fit(self, instance: Instance) -> None:
        """Raise an `InputError` if the instance has a rule that the algorithm would ignore."""
        if self.keeps_every_rule:
            return
        way_out = "use ladder"
        if instance.model.lateness and not rules_other_than_max_late(instance):
            way_out += ", or choose objectives such as vehicles, distance and delay"
        instance.require_plain(self.name, way_out)  # "plain" means classic VRPTW

    def require_objectives(self, objectives: ObjectiveList) -> None:  # noqa: B027
        """Raise an `InputError` if the algorithm cannot search the objectives that were chosen."""

    def population_in(self, state: Any) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the tours and the objectives of the population, or None if the state has none.

        A callback sees them in its `Progress`. Tours beyond the last row of objectives are ignored.
        """
        tours: Any = getattr(state, "tours", None)
        objectives: Any = getattr(state, "objectives", None)
        shape: tuple[int, ...] = getattr(objectives, "shape", ())
        has_objective_columns = len(shape) == 2 and shape[1] >= 2
        if has_objective_columns and hasattr(tours, "shape"):
            return tours, objectives
        return None

    def thinned_front(self, entries: tuple[ArchiveEntry, ...]) -> tuple[ArchiveEntry, ...]:
        """Return the plans of the Pareto front that the algorithm reports; by default, all.

        It is not called for chosen objectives, whose front `max_plans` limits.
        """
        return entries

    def emigrants(self, state: Any) -> np.ndarray | None:
        """Return the tours that an island sends to the next one, in addition to the front."""
        return None

    def welcome(self, engine: Engine, state: Any, migrants: np.ndarray) -> Any:
        """Return the state after taking in tours from other islands.

        The engine has already added these tours to the front, where they belong on it.
        """
        return state

    def default_budget(self, customers: int) -> Budget:
        """Return the budget of a run for which the user sets no limit."""
        return Budget(max_evaluations=50_000)

    def has_settled(self, customers: int, gained: int, idle: int) -> bool:
        """Return whether a run that the user gave no budget should end early.

        `gained` is the number of evaluations that the run had made when its front last changed, and
        `idle` is the number that it has made since.
        """
        return False

    def stop_reason(self, state: Any) -> str | None:
        """Return "converged" or "optimal" to stop before the budget ends, or None to go on."""
        return None


def _check_parameter(field: dataclasses.Field[Any], annotation: Any, value: Any) -> Any:
    """Return the value in the parameter's type, or raise an `InputError` if it is not allowed."""
    if get_origin(annotation) is Literal:
        return one_of(field.name, value, get_args(annotation))
    if annotation is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{field.name} must be true or false, not {quoted(value)}")
        return bool(value)
    if "limits" in field.metadata:
        minimum, maximum = field.metadata["limits"]
        if annotation is int or int in get_args(annotation):
            return whole_number(field.name, value, minimum, maximum)
        return number_between(field.name, value, minimum, maximum)
    return value


def settings_of(algorithm: Algorithm) -> dict[str, Any]:
    """Return the parameters in which a run must agree with the checkpoint or study it resumes."""
    settings = dataclasses.asdict(algorithm)
    return {name: value for name, value in settings.items() if name not in algorithm.retired}


def was_saved_under_parent_class_name(algorithm: Algorithm, stored: dict[str, Any]) -> bool:
    """Return whether the stored settings give the name of one of the algorithm's parent classes.

    In early releases a subclass inherited its parent's name. Their files have no "class" key.
    """
    inherited_names = [vars(parent).get("name") for parent in type(algorithm).__mro__[1:]]
    return "class" not in stored and stored.get("algorithm", "") in inherited_names


def with_stored_defaults(algorithm: Algorithm, stored: dict[str, Any]) -> Algorithm:
    """Return the algorithm with the defaults of the release that began a checkpoint or a study.

    `stored` holds that file's settings. Only the first release had other defaults, and its files
    are recognised by the parameters that they lack. A parameter that the user set keeps its value.
    """
    has_same_name = stored.get("algorithm") == algorithm.name
    if not (has_same_name or was_saved_under_parent_class_name(algorithm, stored)):
        return algorithm
    is_from_first_release = any(name not in stored for name in algorithm.formerly)
    if not is_from_first_release:
        return algorithm
    former_defaults = {}
    for name, former_value in algorithm.formerly.items():
        has_current_default = getattr(algorithm, name) == getattr(type(algorithm), name)
        had_former_default = stored.get(name, former_value) == former_value
        if has_current_default and had_former_default:
            former_defaults[name] = former_value
    return dataclasses.replace(algorithm, **former_defaults)
