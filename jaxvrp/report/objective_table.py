"""A front of chosen objectives as a table, either whole or reduced to its notable plans.

A plan's *number* is its position on the front, counted from 1. The *compromise* is the plan whose
worst objective is nearest to the best value, when each objective is scaled to its range.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.objective_scales import ObjectiveScale, scales_of
from jaxvrp.report.wording import Wording

MAX_PLANS_SHOWN_WHOLE = 15  # the summary of a larger front has only its notable plans
BEST_MARK = "*"
CHOSEN_MARK = ">"
UNLISTED_DELAY_NOTE = (
    "Delay is the total lateness. It is not an objective, so it was not minimised."
)

Price = Callable[[Solution], float]  # a plan's cost at a user's prices


class FrontSummary(NamedTuple):
    """A short table of a front, and the sentences that explain it."""

    rows: list[list[str]]  # the first is the header
    notes: list[str]
    is_whole: bool = True  # whether the table has every plan


def index_on_front(front: Sequence[Solution], plan: Solution) -> int:
    """Return the position of one of the front's own plans, counted from 0."""
    return next(index for index, candidate in enumerate(front) if candidate is plan)


def compromise_index(front: Sequence[Solution]) -> int:
    """Return the index of the compromise. A tie goes to the least sum of the scaled objectives."""
    values = _objective_matrix(front)
    ranges = np.ptp(values, axis=0)
    # An objective in which all plans tie must not magnify its rounding errors.
    scaled = (values - values.min(axis=0)) / np.where(ranges > TOLERANCE, ranges, np.inf)
    return int(np.lexsort([scaled.sum(axis=1), scaled.max(axis=1)])[0])


def notable_indices(
    front: Sequence[Solution], chosen: Solution, price: Price | None = None
) -> list[int]:
    """Return the best plan in each objective, the compromise, the chosen and the cheapest plan."""
    indices = set(_objective_matrix(front).argmin(axis=0).tolist())
    indices |= {compromise_index(front), index_on_front(front, chosen)}
    if price:
        indices.add(index_on_front(front, min(front, key=price)))
    return sorted(indices)


def has_unlisted_delay(instance: BaseInstance) -> bool:
    """Return whether stops may be served late, although the delay is not an objective."""
    return bool(instance.model.lateness) and "delay" not in (instance.model.objectives or ())


def describe_constant_objectives(front: Sequence[Solution], instance: BaseInstance) -> list[str]:
    """Return a sentence for each objective in which all of several plans are shown to tie."""
    sentences = []
    for scale in scales_of(instance):
        texts = {scale.text_with_unit(scale.of(plan)) for plan in front}
        if len(front) > 1 and len(texts) == 1:
            sentences.append(f"{scale.title}: every plan has {texts.pop()}.")
    return sentences


def objective_table(
    front: Sequence[Solution], instance: BaseInstance, price: Price | None = None
) -> list[list[str]]:
    """Return the header and a row for each plan: its number, its objectives, and any extras."""
    scales = scales_of(instance)
    has_risks = any(plan.risk for plan in front)
    header = ["Plan", *(scale.shown_heading for scale in scales)]
    shows_delay = has_unlisted_delay(instance)
    delay_scale = ObjectiveScale(instance, "delay")
    if shows_delay:
        header.append(delay_scale.heading)
    if has_risks:
        header.append("On time")
    if price:
        header.append("Cost")
    rows = [header]
    for number, plan in enumerate(front, 1):
        cells = [str(number), *(scale.text(scale.of(plan)) for scale in scales)]
        if shows_delay:
            cells.append(delay_scale.text(_total_delay(plan, instance)))
        if has_risks:
            cells.append(f"{plan.risk.on_time:.1%}" if plan.risk else "")
        if price:
            cells.append(Wording(instance).money(price(plan)))
        rows.append(cells)
    return rows


def summarise_objectives(
    front: Sequence[Solution],
    instance: BaseInstance,
    chosen: Solution | None = None,
    price: Price | None = None,
) -> FrontSummary:
    """Return a table with marks on the best values and on any chosen plan."""
    header, *rows = objective_table(front, instance, price)
    if len(front) < 2:
        return FrontSummary([header, *rows], notes=[])

    values = _objective_matrix(front)
    is_best = np.isclose(values, values.min(axis=0), rtol=1e-12, atol=0)
    for index, objective in np.argwhere(is_best):
        column = 1 + objective  # the plan's number comes first
        rows[index][column] = BEST_MARK + rows[index][column]
    legend = f"{BEST_MARK} marks the best value found"
    if chosen:
        chosen_row = rows[index_on_front(front, chosen)]
        chosen_row[0] = f"{CHOSEN_MARK} {chosen_row[0]}"
        legend += f", and {CHOSEN_MARK} the chosen plan"
    notes = [f"{legend}.", *describe_constant_objectives(front, instance)]
    if has_unlisted_delay(instance):
        notes.append(UNLISTED_DELAY_NOTE)
    if len(front) > 2:
        notes.append(f"Plan {compromise_index(front) + 1} is the most even compromise.")
    if price:
        cheapest_number = index_on_front(front, min(front, key=price)) + 1
        notes.append(f"Plan {cheapest_number} is the cheapest.")

    is_whole = len(front) <= MAX_PLANS_SHOWN_WHOLE
    if not is_whole:
        rows = [rows[index] for index in notable_indices(front, chosen or front[0], price)]
        notes.append(f"The table has {len(rows)} of the {len(front):,} plans.")
    return FrontSummary([header, *rows], notes, is_whole)


def _total_delay(plan: Solution, instance: BaseInstance) -> float:
    visits = [visit for route in plan.schedule for visit in route]
    return sum(instance.model.late_by(visit.stop, visit.start) for visit in visits)


def _objective_matrix(front: Sequence[Solution]) -> np.ndarray:
    """Return the objectives as an array of shape [plans, objectives]."""
    return np.array([list(plan.objectives.values()) for plan in front], float)
