"""Instances in the form that `jaxvrp.batch` uses: one, or many that are padded to one size."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxvrp.device.placement import wants_gpu_forms
from jaxvrp.device.problem import NEIGHBOURS, DeviceProblem, Tensor, host_arrays, limit_widening
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.scales import scales


class BatchProblem(NamedTuple):
    """An instance as a pytree, to pass to the functions of `jaxvrp.batch`.

    Its fields are internal and may change. In a stack, each has a further leading axis.
    """

    arrays: DeviceProblem
    time_unit: Tensor  # [] one unit of the kernels' time, in the instance's units
    scale: Tensor  # [] the typical distance to a near customer
    natural: Tensor  # [2] in distance, per unit of lateness and per unit of excess load
    hours: Tensor  # [3, n + 1] ready, due and service time, in `time_unit` since the depot opens
    customers: Tensor  # [] the number of real customers; any further rows are padding
    fleet: Tensor  # [] the most vehicles that a plan may use


def stack_problems(instances: Sequence[Instance], size: int, device: jax.Device) -> BatchProblem:
    """Pad each instance to `size` customers, and stack them on a leading axis, in NumPy arrays."""
    problems = [pad_problem(instance, size, device) for instance in instances]
    return jax.tree.map(lambda *arrays: np.stack(arrays), *problems)


def pad_problem(instance: Instance, size: int, device: jax.Device) -> BatchProblem:
    """Return an instance in NumPy arrays, padded to `size` customers with copies of the depot.

    Nothing is copied to `device`. It only decides between the kernels' CPU forms and GPU forms.
    """
    numeric = numeric_instance(instance)
    arrays = DeviceProblem(**host_arrays(numeric), uses_gpu_forms=wants_gpu_forms(device))
    depot_copies = np.zeros(size - instance.customers, int)
    rows = np.append(np.arange(instance.customers + 1), depot_copies)
    if size > instance.customers:
        arrays = _select_stops(arrays, rows)

    time_unit = instance.pace or 1
    windows = np.array([instance.ready, instance.due + TOLERANCE]) - instance.ready[0]
    ready, due = windows
    hours = np.vstack([ready, due * limit_widening(numeric), instance.service])[:, rows] / time_unit
    scale, natural = scales(numeric)
    return BatchProblem(
        arrays=arrays,
        time_unit=np.float32(time_unit),
        scale=np.float32(scale),
        natural=natural.astype(np.float32),
        hours=hours.astype(np.float32),
        customers=np.int32(instance.customers),
        fleet=np.int32(instance.fleet_limit),
    )


def _select_stops(arrays: DeviceProblem, rows: np.ndarray) -> DeviceProblem:
    """Return the problem whose stop i is stop `rows[i]` of the given one."""
    customers = len(rows) - 1
    # The padded problem may need more successors per stop than the given one has, so they repeat.
    successor_count = min(NEIGHBOURS, max(customers - 1, 1))
    successor_columns = np.arange(successor_count) % arrays.successors.shape[1]
    arc_matrix = arrays.arcs.reshape(arrays.customers + 1, -1)
    return dataclasses.replace(
        arrays,
        arcs=arc_matrix[np.ix_(rows, rows)].ravel(),
        successors=arrays.successors[np.ix_(rows, successor_columns)],
        demand=arrays.demand[rows],
        ready=arrays.ready[rows],
        due=arrays.due[rows],
    )
