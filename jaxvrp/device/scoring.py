"""Preparing the evaluator for the objectives that the user chose, and checking the user's own."""

from functools import lru_cache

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
from jaxvrp.problem.numeric import NumericInstance, without_idle_periods
from jaxvrp.problem.tours import as_routes

# An idle period is a long gap between windows, in which every vehicle must wait. The evaluator's
# clock skips those only if the last window opens this many times later with them than without.
MIN_IDLE_FACTOR = 8
SAMPLE_ROUTE_COUNT = 10  # a user's function is tried on a made-up plan with this many routes
SAMPLE_PADDINGS = 0, 1, 12  # and with each of these numbers of surplus entries
SAMPLE_SCALES = 1, 0.01, 100  # and with its figures multiplied by each of these
PADDING_TOLERANCE = 1e-4  # the relative difference between those values that rounding explains
REMEMBERED_FUNCTIONS = 64  # so many of the functions that have passed are not tried again


def scoring_of(instance: Instance, numeric: NumericInstance, fleet_limit: float) -> Scoring:
    """Return the instance's objectives and real time windows, in NumPy arrays.

    `numeric` is the search's form of the instance. Its windows will not do, because it forgets the
    idle periods that it shortens, and closes each window later by its `max_late`.
    """
    # With a pace, which is the time per unit of distance, the kernels count time in distance.
    time_unit = instance.pace or 1.0
    opening = instance.ready[0]
    earliest_starts = np.maximum(instance.ready, opening)
    times = np.stack([earliest_starts, instance.due, latest_starts(instance)]) - opening
    skipped = None
    last_opening = times[0].max() / time_unit
    if last_opening > MIN_IDLE_FACTOR * numeric.ready.max():
        shortened = without_idle_periods(instance, times)
        skipped = _skipped_times(times / time_unit, shortened / time_unit)
        times = shortened

    ready, due, deadlines = times / time_unit
    windows = np.empty(len(ready), np.complex64)
    windows.real = ready
    windows.imag = (deadlines + TOLERANCE / time_unit) * limit_widening(numeric)
    soft_due = None
    if instance.model.lateness:
        may_be_late = np.array(instance.model.lateness.most) > 0
        soft_due = np.where(may_be_late, due, np.inf).astype(np.float32)
    return Scoring(
        windows=windows,
        due=soft_due,
        skipped=skipped,
        time_unit=np.float32(time_unit),
        fleet_limit=np.float32(fleet_limit),
        objectives=instance.objectives or (),
    )


def _skipped_times(real: np.ndarray, shortened: np.ndarray) -> np.ndarray:
    """Return `Scoring.skipped`, from rows of ready and due times on the two clocks."""
    differences = np.subtract(real, shortened, out=np.zeros_like(real), where=np.isfinite(real))
    by_ready, by_due, _ = differences
    # Counting back from the last window keeps the customers' numbers small, even if the depot
    # opens at 0 and their windows are in seconds since 1970.
    base = by_ready.max()
    return (by_ready - base + 1j * (by_due - base)).astype(np.complex64)


def require_usable_functions(objectives: ObjectiveList) -> None:
    """Raise an `InputError` unless each of the user's functions is JAX and returns one number.

    A function must also not count the surplus entries as routes. Their number varies during a
    search, so one plan would get several values.
    """
    own_objectives = [objective for objective in objectives if isinstance(objective, Objective)]
    for objective in own_objectives:
        for padding in SAMPLE_PADDINGS:
            _require_one_number(objective, padding)
    for objective in own_objectives:
        _require_same_value_for_any_padding(objective)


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


@lru_cache(REMEMBERED_FUNCTIONS)
def _require_same_value_for_any_padding(objective: Objective) -> None:
    score_plans = jax.jit(lambda plans: [objective.function(plan) for plan in plans])
    for scale in SAMPLE_SCALES:
        plans = [_sample_plan(padding, scale) for padding in SAMPLE_PADDINGS]
        with jax.ensure_compile_time_eval():  # `batch.objectives` may be called under `jit`
            results = score_plans(plans)
        if any(isinstance(result, jax.core.Tracer) for result in results):
            return  # the function uses a value that the caller is tracing, so it cannot be tried
        _require_same_values(objective, *map(float, results))


def _require_same_values(objective: Objective, first: float, *others: float) -> None:
    for other in others:
        if abs(first - other) > PADDING_TOLERANCE * max(abs(first), abs(other), 1):
            raise InputError(
                f"the objective {quoted(objective.name)} gives one plan the values {first:g} and "
                f"{other:g}, because it counts the padding of its arrays as routes; mask that, as "
                "in routes.load.mean(where=routes.in_use) or "
                "routes.load.min(where=routes.in_use, initial=jnp.inf)"
            )


@lru_cache(REMEMBERED_FUNCTIONS * len(SAMPLE_PADDINGS))
def _require_one_number(objective: Objective, padding: int) -> None:
    label = f"the objective {quoted(objective.name)}"
    try:
        result = jax.eval_shape(lambda routes: objective.function(routes), _sample_plan(padding))
    except Exception as error:  # a user's function can raise anything
        reason = str(error).strip().partition("\n")[0]
        reason = reason.rstrip(".")
        raise InputError(
            f"{label} cannot run under jax.jit: {type(error).__name__}: {reason}. Write it with "
            f"jax.numpy, as a function of one argument that has the arrays "
            f"{', '.join(RouteFigures._fields)}. To leave entries out, use where= or jnp.where, "
            "and not an if or a Boolean index"
        ) from error
    if not isinstance(result, jax.ShapeDtypeStruct):
        raise InputError(f"{label} must return one number, but returns {type(result).__name__}")
    if result.shape:
        raise InputError(
            f"{label} must return one number, but returns an array of shape {list(result.shape)} "
            f"for {SAMPLE_ROUTE_COUNT + padding} entries; reduce it, as with .sum() or .max()"
        )
    if jnp.issubdtype(result.dtype, jnp.complexfloating):
        raise InputError(f"{label} must return a real number, but returns a complex one")


def _sample_plan(padding: int, scale: float = 1) -> RouteFigures:
    """Return the figures of a made-up plan, with so many surplus entries."""
    figures = np.pad(np.arange(2, 2 + SAMPLE_ROUTE_COUNT, dtype=np.float32), (0, padding))
    scaled = figures * np.float32(scale)
    return RouteFigures(
        distance=30 * scaled,
        return_time=100 * scaled,
        waiting=5 * scaled,
        delay=3 * scaled,
        load=20 * scaled,
        stops=figures,
        in_use=figures > 0,
    )
