"""Values that change over a run, such as a temperature, from optax's schedules."""

from typing import Any

import jax
import numpy as np

from jaxvrp.device.placement import cpu_if_any
from jaxvrp.search.engine import Engine


def evaluate_schedule(engine: Engine, name: str, at: Any, **settings: Any) -> np.ndarray:
    """Return the values of the optax schedule with this name and settings, at the given steps.

    It runs on the CPU, because on a GPU it would cost a round trip.
    """
    engine.stopwatch.preload("optax")  # imported late, because most algorithms have no schedule
    import optax

    with jax.default_device(cpu_if_any()):
        schedule = getattr(optax, name)(**settings)
        return np.asarray(schedule(at))
