"""Instances as the pure kernels take them: one, or many padded to one size."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxvrp.device.placement import wants_wide_forms
from jaxvrp.device.problem import NEIGHBOURS, Tensor, host_arrays
from jaxvrp.device.problem import Problem as Arrays
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.scales import scales


class Problem(NamedTuple):
    """A pytree. Its fields are the kernels' own affair."""

    arrays: Arrays
    time_unit: Tensor
    scale: Tensor
    natural: Tensor
    hours: Tensor  # [3, n + 1] ready, due and service, in `time_unit` since the depot opens
    customers: Tensor  # any further rows are padding
    fleet: Tensor


def stacked(instances: Sequence[Instance], size: int, device: jax.Device) -> Problem:
    own = [padded(instance, size, device) for instance in instances]
    return jax.tree.map(lambda *arrays: np.stack(arrays), *own)


def padded(instance: Instance, size: int, device: jax.Device) -> Problem:
    """In NumPy arrays, with room for so many customers. The further rows repeat the depot."""
    numbers = numeric(instance)
    arrays = Arrays(**host_arrays(numbers), wide=wants_wide_forms(device))
    rows = np.append(np.arange(instance.customers + 1), np.zeros(size - instance.customers, int))
    neighbours = np.arange(min(NEIGHBOURS, max(size - 1, 1))) % arrays.successors.shape[1]
    if size > instance.customers:
        arrays = dataclasses.replace(
            arrays,
            arcs=arrays.arcs.reshape(instance.customers + 1, -1)[np.ix_(rows, rows)].ravel(),
            successors=arrays.successors[np.ix_(rows, neighbours)],
            **{name: getattr(arrays, name)[rows] for name in ("demand", "ready", "due")},
        )
    windows = np.array([instance.ready, instance.due + TOLERANCE]) - instance.ready[0]
    windows[1] *= 1 + 3 * numbers.slack
    hours = np.vstack([windows, instance.service])[:, rows] / (instance.pace or 1)
    scale, natural = scales(numbers)
    return Problem(
        arrays=arrays,
        time_unit=np.float32(instance.pace or 1),
        scale=np.float32(scale),
        natural=natural.astype(np.float32),
        hours=hours.astype(np.float32),
        customers=np.int32(instance.customers),
        fleet=np.int32(instance.fleet_limit),
    )
