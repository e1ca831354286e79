"""Values that change over a run, such as a temperature, from optax's schedules."""

from typing import Any

import jax
import numpy as np

from jaxvrp.device.placement import cpu_if_any
from jaxvrp.search.engine import Engine


def evaluate_schedule(engine: Engine, name: str, at: Any, **settings: Any) -> np.ndarray:
    """Return the values of the schedule `optax.<name>(**settings)` at the step numbers `at`.

    It runs on the CPU, because on a GPU it would cost a transfer there and back.
    """
    # Most algorithms have no schedule, so optax is imported here, and not counted as search time.
    engine.stopwatch.preload("optax")
    import optax

    with jax.default_device(cpu_if_any()):
        schedule = getattr(optax, name)(**settings)
        return np.asarray(schedule(at))
