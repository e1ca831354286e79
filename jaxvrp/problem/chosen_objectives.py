"""Giving an instance the objectives that the user chose, and the form in which it is searched.

Chosen objectives need a classic VRPTW, with one exception: its windows may be soft, by `max_late`.
The operators then see hard windows that close that much later. Only the evaluator knows the real
due times, from which it computes the delay.
"""

import copy
import dataclasses

import numpy as np

from jaxvrp.errors import InputError, whole_number
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import (
    DEFAULT_MAX_PLANS,
    DEFAULT_OBJECTIVES,
    GivenObjectives,
    checked_objectives,
    names_of,
    require_max_late,
)
from jaxvrp.problem.model.statement import default_model

MOST_PLANS = 100_000  # the largest `max_plans`


def with_objectives(
    instance: Instance, objectives: GivenObjectives | None, max_plans: int | None = None
) -> Instance:
    """Return the instance with these options of `solve`, or raise an `InputError`.

    The instance is returned as it is if the options ask for nothing but the default search.
    """
    if objectives is None and max_plans is None:
        return instance
    chosen = checked_objectives(DEFAULT_OBJECTIVES if objectives is None else objectives)
    require_classic_but_for_max_late(
        instance,
        opening="max_plans applies" if objectives is None else "objectives can be chosen",
        way_out="leave out objectives and max_plans. ladder then shows the cost of each fleet "
        "size, or with --trade day the cost of a shorter working day",
    )
    if instance.customers:  # an instance without any does not keep its `max_late`
        require_max_late(chosen, has_max_late=instance.model.lateness is not None)
    is_classic = instance.plain
    if is_classic and chosen == DEFAULT_OBJECTIVES and max_plans is None:
        return instance
    max_plans = checked_max_plans(max_plans, len(chosen))
    model = dataclasses.replace(instance.model, objectives=names_of(chosen), max_plans=max_plans)
    changed = instance.with_model(model)
    vars(changed)["objectives"] = chosen  # the class is frozen
    return changed


def checked_max_plans(max_plans: int | None, objective_count: int) -> int:
    """Return `max_plans` or its default. A front has room for the best plan in each objective."""
    if max_plans is None:
        max_plans = max(DEFAULT_MAX_PLANS, objective_count)
    return whole_number("max_plans", max_plans, objective_count, MOST_PLANS)


def require_default_trade(instance: Instance) -> None:
    """Raise an `InputError` if the instance has a `trade`, which objectives would contradict."""
    trade = instance.model.trade
    if trade != "fleet":
        raise InputError(
            f"objectives and trade={trade!r} both say what the front shows; drop one of the two"
        )


def rules_other_than_max_late(instance: BaseInstance) -> list[str]:
    """Return the names of the instance's fleet rules. Lateness counts only if it has a cost."""
    model = instance.model
    if model.lateness and not any(model.lateness.cost):
        model = dataclasses.replace(model, lateness=None)
    return model.rich_rules(instance.depots)


def require_classic_but_for_max_late(instance: Instance, opening: str, way_out: str) -> None:
    """Raise an `InputError` if the instance has any fleet rule other than `max_late`.

    Args:
        instance: The instance to test.
        opening: The words with which the message begins, such as "objectives can be chosen".
        way_out: The advice with which the message ends.
    """
    is_classic = instance.plain
    if is_classic:
        return
    rules = rules_other_than_max_late(instance)
    if rules:
        raise InputError(
            f"{opening} only for the classic VRPTW, with or without max_late, but this instance "
            f"has {', '.join(rules)}; {way_out}"
        )


def latest_starts(instance: BaseInstance) -> np.ndarray:
    """Return each stop's due time plus the lateness that it allows."""
    lateness = instance.model.lateness
    return instance.due + lateness.most if lateness else instance.due


def with_hard_windows(instance: Instance) -> Instance:
    """Return the classic VRPTW that the operators search. It has the same feasible plans.

    Each window closes later by its `max_late`. The instance must have no other fleet rule. The
    result has the default objectives, and shares the instance's matrices.
    """
    hardened = copy.copy(instance)
    fields = vars(hardened)  # the class is frozen
    fields["due"] = latest_starts(instance)
    fields["due"].flags.writeable = False
    limits = [limit for limit in (instance.model.fleet[0].count, instance.vehicles) if limit]
    fields["vehicles"] = min(limits, default=None)
    fields["plain"] = True
    fields["objectives"] = None
    fields["model"] = default_model(hardened)
    return hardened
