"""The options `objectives` and `max_plans`, checked once for a whole set of runs."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.device.scoring import require_usable_functions
from jaxvrp.errors import InputError, printable
from jaxvrp.problem.chosen_objectives import (
    checked_max_plans,
    require_default_trade,
    with_objectives,
)
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import (
    DEFAULT_MAX_PLANS,
    DEFAULT_OBJECTIVES,
    GivenObjectives,
    Objective,
    ObjectiveList,
    RouteFigures,
    checked_objectives,
    names_of,
)

# A folder recognises a user's function by its values on made-up plans, one for each magnitude here.
# Those values are stored, so a change to the plans would keep existing folders from resuming.
PROBE_MAGNITUDES = 0.1, 1, 10, 100, 1000, 10_000


class ObjectiveRequest(NamedTuple):
    """The values of `objectives` and `max_plans` that every run passes to `solve`.

    Attributes:
        objectives: The objectives, or None if the user gave neither option.
        max_plans: The most plans on a front. It is None if the request leaves the search of a
            classic VRPTW as it is, because it names at most the default objectives.
    """

    objectives: ObjectiveList | None = None
    max_plans: int | None = None

    @property
    def is_chosen(self) -> bool:
        """Whether every run searches chosen objectives, in place of the default front."""
        return self.max_plans is not None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the objectives."""
        return names_of(self.objectives or DEFAULT_OBJECTIVES)

    @property
    def solve_options(self) -> dict[str, Any]:
        """The keywords for `solve`."""
        return self._asdict() if self.objectives else {}

    @property
    def settings(self) -> dict[str, Any]:
        """What a study's folder records of the request. It is empty for the default front."""
        if not self.is_chosen:
            return {}
        settings: dict[str, Any] = {"objectives": list(self.names), "max_plans": self.max_plans}
        probed_values = {
            objective.name: _probe(objective)
            for objective in self.objectives or ()
            if isinstance(objective, Objective)
        }
        if probed_values:
            settings["functions"] = probed_values
        return settings

    def apply(self, instance: Instance) -> Instance:
        """Return the instance as `solve` searches it, or raise if the objectives do not suit it."""
        if self.objectives:
            require_default_trade(instance)
        return with_objectives(instance, self.objectives, self.max_plans)

    def apply_to_all(
        self, instances: Mapping[str, Instance]
    ) -> tuple["ObjectiveRequest", dict[str, Instance]]:
        """Return the request under which all fronts are comparable, and the instances as searched.

        The default objectives count as chosen on an instance with `max_late`. If there is such an
        instance, they are made to count as chosen on the others too.
        """
        searched = {}
        for name, instance in instances.items():
            try:
                searched[name] = self.apply(instance)
            except InputError as error:
                raise InputError(f"{printable(name)}: {error}") from None
        if not self.is_chosen and any(instance.objectives for instance in searched.values()):
            return self._replace(max_plans=DEFAULT_MAX_PLANS).apply_to_all(instances)
        return self, searched


def checked_request(
    objectives: GivenObjectives | None, max_plans: int | None, algorithms: Iterable[Algorithm]
) -> ObjectiveRequest:
    """Return the request, or raise an `InputError` if it would fail on any instance."""
    if objectives is None and max_plans is None:
        return ObjectiveRequest()
    chosen = checked_objectives(DEFAULT_OBJECTIVES if objectives is None else objectives)
    if max_plans is not None or chosen != DEFAULT_OBJECTIVES:
        max_plans = checked_max_plans(max_plans, len(chosen))
    for algorithm in algorithms:
        algorithm.require_objectives(chosen)
    require_usable_functions(chosen)
    return ObjectiveRequest(chosen, max_plans)


def _probe(objective: Objective) -> list[float]:
    """Return a user's objective on the made-up plans. A value that is not finite counts as 0."""
    function = jax.jit(lambda routes: objective.function(routes))
    values = [float(function(_probe_plan(magnitude))) for magnitude in PROBE_MAGNITUDES]
    return np.nan_to_num(values, nan=0, posinf=0, neginf=0).tolist()


def _probe_plan(magnitude: float) -> RouteFigures:
    """Return a plan of three routes and one surplus entry, with no two figures alike."""

    def scaled(*figures: float) -> np.ndarray:
        return np.array([*figures, 0], np.float32) * np.float32(magnitude)

    return RouteFigures(
        distance=scaled(2.3, 7.1, 4.7),
        return_time=scaled(9.7, 8.3, 5.9),
        waiting=scaled(3.1, 0, 1.1),
        delay=scaled(0, 1.3, 3.7),
        load=scaled(6.1, 1.7, 8.9),
        stops=np.array([3, 29, 11, 0], np.float32),
        in_use=np.array([True, True, True, False]),
    )
