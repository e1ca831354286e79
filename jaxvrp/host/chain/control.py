"""The settings of an annealing chain, and the rule by which its penalties adapt.

A chain is one run of simulated annealing, for the classic VRPTW or for the rich VRP. Each step
ruins the plan by removing *strings*, or runs of consecutive customers, and then recreates it.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.problem.scales import FEASIBLE_SHARE, MAX_PENALTY_WEIGHT, MIN_PENALTY_WEIGHT

ADJUSTMENT_INTERVAL = 64  # steps between two adjustments of the penalties
ADJUSTMENT_FACTOR = 1.1  # one adjustment multiplies or divides a penalty by this
MAX_RETRIED = 8  # the most unassigned customers that one step tries to insert

# The probability that:
NEAR_UNASSIGNED_PROBABILITY = 0.4  # a ruin centres on an unassigned customer, if there is one
REVERSAL_PROBABILITY = 0.25  # a step that makes no 2-opt* move makes a 2-opt move
BLINK_PROBABILITY = 0.01  # an insertion skips its cheapest position
SPLIT_STRING_PROBABILITY = 0.5  # a string is split: a customer in its middle is not removed
SPARE_ANOTHER_PROBABILITY = 0.7  # a split string leaves one more customer in place, repeatedly

# Removed customers are reinserted in one of seven orders: at random, largest demand first,
# farthest from the depot first, nearest first, narrowest window first, earliest opening first,
# and latest closing first. A uniform draw from ORDERS picks an order with these weights.
ORDER_WEIGHTS = 4, 4, 2, 1, 2, 2, 2
ORDERS = np.repeat(np.arange(len(ORDER_WEIGHTS)), ORDER_WEIGHTS)

# A chain returns its plans in an array, with one giant tour in each of these rows.
BEST_ROW = 0  # the cheapest feasible plan
LAST_FEASIBLE_ROW = 1  # the most recent feasible plan
FINAL_ROW = 2  # the plan at which the chain ended, feasible or not
FIRST_SAMPLE_ROW = 3  # this row and any later ones hold feasible plans from along the way


class Schedule(NamedTuple):
    """The length of a chain and its geometric cooling. Temperatures are in units of cost."""

    steps: int  # the most ruin-and-recreate steps to make
    first_temperature: float  # the temperature of the first step
    last_temperature: float  # the temperature after the last step
    until_feasible: bool  # whether to stop at the first feasible plan


class PenaltyState(NamedTuple):
    """The penalties for lateness, for excess load and for unassigned customers.

    A chain updates the arrays `multipliers` and `unassigned_penalty` in place. In each step, an
    unassigned customer's penalty is multiplied by `growth` and then raised by `rise`. So inserting
    that customer eventually pays, however long the detour.
    """

    base_penalties: np.ndarray  # [2] the base cost per unit of lateness, and of excess load
    multipliers: np.ndarray  # [2] the current factors on those two base costs
    unassigned_penalty: np.ndarray  # [nodes] the current penalty for leaving each customer out
    base_unassigned_penalty: np.ndarray  # [nodes] the value towards which that penalty decays
    rise: float  # the amount added to an unassigned customer's penalty in each step
    growth: float  # the factor applied to an unassigned customer's penalty in each step
    max_unassigned_for_rise: int  # no such penalty rises while more customers than this are out
    retained_share: float  # an adjustment multiplies that penalty's excess over its base by this


class Ruin(NamedTuple):
    """The settings of the ruin phase of a step."""

    mean_removed_count: float  # the average number of customers to remove
    max_string_length: float  # the most customers in one removed string
    tail_swap_probability: float  # the probability that a 2-opt* move follows the removal


@inline
def adjust_penalties(
    penalty_state: PenaltyState, steps_on_time: int, steps_in_capacity: int
) -> None:
    """Adapt the penalties to the last ADJUSTMENT_INTERVAL steps.

    `steps_on_time` of those steps ended without lateness, and `steps_in_capacity` without excess
    load. A penalty rises if its constraint was kept in less than FEASIBLE_SHARE of the steps, and
    falls otherwise. The penalties for unassigned customers decay towards their base values.
    """
    for constraint, feasible_steps in enumerate((steps_on_time, steps_in_capacity)):
        is_too_soft = feasible_steps < FEASIBLE_SHARE * ADJUSTMENT_INTERVAL
        factor = ADJUSTMENT_FACTOR if is_too_soft else 1 / ADJUSTMENT_FACTOR
        adjusted = penalty_state.multipliers[constraint] * factor
        penalty_state.multipliers[constraint] = min(
            max(adjusted, MIN_PENALTY_WEIGHT), MAX_PENALTY_WEIGHT
        )
    penalties = penalty_state.unassigned_penalty
    for node in range(len(penalties)):
        change_to_base = penalty_state.base_unassigned_penalty[node] - penalties[node]
        penalties[node] += (1 - penalty_state.retained_share) * change_to_base
