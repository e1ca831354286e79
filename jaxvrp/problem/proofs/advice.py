"""What to loosen when no plan was found. It names only rules that the instance has."""

import numpy as np

from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS

SKIP_BREAKS = "move the breaks (with --optional-breaks a short day skips them)"
ALLOW_LATENESS = "allow lateness at a price with --late-cost"


def has_hard_windows(instance: Instance) -> bool:
    return bool(np.isfinite(instance.due[instance.depots :]).any()) and not instance.model.lateness


def ways_out(instance: Instance) -> str:
    """As the end of a sentence: "add vehicles, or raise the capacity"."""
    fleet = instance.model.fleet
    matrices = [instance.distance, *([] if instance.pace else [instance.duration])]
    matrices += [own for k in fleet for own in (k.distance, k.duration) if own is not None]
    depots_close = np.isfinite(instance.due[: instance.depots]).any()
    limits = [n for n in LIMITS if any(getattr(k, n) is not None for k in fleet)]
    ways = {
        "add vehicles": _may_lack_vehicles(instance),
        "raise the capacity": _may_lack_room(instance),
        "widen the windows": np.isfinite(instance.due[instance.depots :]).any(),
        "end the day later": depots_close or any(kind.due is not None for kind in fleet),
        f"raise {' or '.join(limits)}": limits,
        SKIP_BREAKS: any(not each.optional for kind in fleet for each in kind.breaks),
        ALLOW_LATENESS: has_hard_windows(instance),
        "open more arcs": any(np.isinf(matrix).any() for matrix in matrices),
    }
    *others, last = [words for words, applies in ways.items() if applies] or ["add vehicles"]
    return f"{', '.join(others)}, or {last}" if others else last


def _may_lack_vehicles(instance: Instance) -> bool:
    return bool(min(instance.stock.min(), instance.fleet_limit) < instance.customers)


def _may_lack_room(instance: Instance) -> bool:
    model = instance.model
    everything = (model.delivery + model.pickup + model.shipped.clip(0)).sum(axis=0)
    return any((everything > kind.capacity).any() for kind in model.fleet)
