"""Preparing the evaluator for the objectives that the user chose, and checking the user's own."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxvrp.device.evaluator import LARGEST_VALUE
from jaxvrp.device.problem import Scoring, limit_widening
from jaxvrp.errors import InputError, quoted
from jaxvrp.problem.chosen_objectives import latest_starts
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import Objective, ObjectiveList, RouteFigures, names_of
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.tours import as_routes

SAMPLE_ROUTE_COUNT = 3  # a user's function is tried on a made-up plan with this many routes
SAMPLE_PADDINGS = 1, 6  # and with each of these numbers of surplus entries
PADDING_TOLERANCE = 1e-4  # the relative difference between those two values that rounding explains


def scoring_of(instance: Instance, numeric: NumericInstance, fleet_limit: float) -> Scoring:
    """Return the instance's objectives and real time windows, in NumPy arrays.

    `numeric` is the search's form of the instance. Its windows will not do, because it shortens
    idle periods, and closes each window later by its `max_late`.
    """
    # With a pace, which is the time per unit of distance, the kernels count time in distance.
    time_unit = instance.pace or 1.0
    opening = instance.ready[0]
    windows = np.empty(len(instance.ready), np.complex64)
    windows.real = (instance.ready - opening) / time_unit
    deadlines = (latest_starts(instance) - opening + TOLERANCE) / time_unit
    windows.imag = deadlines * limit_widening(numeric)
    due = None
    if instance.model.lateness:
        may_be_late = np.array(instance.model.lateness.most) > 0
        due = np.where(may_be_late, (instance.due - opening) / time_unit, np.inf).astype(np.float32)
    return Scoring(
        windows=windows,
        due=due,
        time_unit=np.float32(time_unit),
        fleet_limit=np.float32(fleet_limit),
        objectives=instance.objectives or (),
    )


def require_usable_functions(objectives: ObjectiveList) -> None:
    """Raise an `InputError` if a user's function is not JAX, or does not return one number."""
    for objective in objectives:
        if isinstance(objective, Objective):
            _require_one_number(objective)


def require_independence_of_padding(objectives: ObjectiveList) -> None:
    """Raise an `InputError` if a user's function counts the surplus entries as routes.

    Their number varies during a search, so one plan would get several values.
    """
    for objective in objectives:
        if not isinstance(objective, Objective):
            continue
        function = jax.jit(lambda routes, own=objective: own.function(routes))
        first, second = (float(function(_sample_plan(padding))) for padding in SAMPLE_PADDINGS)
        if abs(first - second) > PADDING_TOLERANCE * max(abs(first), abs(second), 1):
            raise InputError(
                f"the objective {quoted(objective.name)} gives one plan the values {first:g} and "
                f"{second:g}, because it counts the padding of its arrays as routes; mask that, as "
                "in jnp.mean(routes.load, where=routes.in_use)"
            )


def require_finite_values(objectives: ObjectiveList, tours: np.ndarray, values: np.ndarray) -> None:
    """Raise an `InputError` if an objective has no usable value for one of these tours.

    `values` is [tours, objectives], as the evaluator returns it, with NaN for such a value.
    """
    rows, columns = np.nonzero(np.isnan(values))
    if len(rows):
        name = names_of(objectives)[columns[0]]
        raise InputError(
            f"the objective {quoted(name)} returned NaN, an infinity or a value beyond "
            f"±{LARGEST_VALUE:g} for the feasible plan {quoted(as_routes(tours[rows[0]]))}. Its "
            "arrays are padded with zeros, so mask a division or a logarithm with routes.in_use"
        )


def _require_one_number(objective: Objective) -> None:
    label = f"the objective {quoted(objective.name)}"
    try:
        result = jax.eval_shape(lambda routes: objective.function(routes), _sample_plan(padding=1))
    except Exception as error:  # a user's function can raise anything
        reason = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{label} cannot run under jax.jit: {type(error).__name__}: {reason} Write it with "
            f"jax.numpy, as a function of one argument that has the arrays "
            f"{', '.join(RouteFigures._fields)}"
        ) from error
    if not isinstance(result, jax.ShapeDtypeStruct):
        raise InputError(f"{label} must return one number, but returns {type(result).__name__}")
    if result.shape:
        raise InputError(
            f"{label} must return one number, but returns an array of shape {list(result.shape)} "
            f"for {SAMPLE_ROUTE_COUNT + 1} entries; reduce it, for example with .sum() or .max()"
        )
    if jnp.issubdtype(result.dtype, jnp.complexfloating):
        raise InputError(f"{label} must return a real number, but returns a complex one")


def _sample_plan(padding: int) -> RouteFigures:
    """Return the figures of a made-up plan, with so many surplus entries."""
    figures = np.pad(np.arange(2, 2 + SAMPLE_ROUTE_COUNT, dtype=np.float32), (0, padding))
    return RouteFigures(
        distance=30 * figures,
        return_time=100 * figures,
        waiting=5 * figures,
        delay=3 * figures,
        load=20 * figures,
        stops=figures,
        in_use=figures > 0,
    )
