"""The settings of an annealing chain, and the rule by which its penalties adapt.

The chains for the classic VRPTW and for the rich VRP share this module. Each step of a chain
ruins the plan by removing *strings*, or runs of consecutive customers, and then recreates it.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.problem.scales import FEASIBLE_SHARE, SOFTEST, STIFFEST

ADJUSTMENT_INTERVAL = 64  # steps between two adjustments of the penalties
ADJUSTMENT_FACTOR = 1.1  # by which one adjustment raises or lowers a penalty
MOST_RETRIED = 8  # the most unassigned customers that one step tries to insert

# The probability that:
NEAR_UNASSIGNED = 0.4  # a ruin centres on an unassigned customer, if there is one
REVERSALS = 0.25  # a step that makes no 2-opt* move makes a 2-opt move
BLINK = 0.01  # an insertion skips its cheapest position
SPLIT_STRING = 0.5  # a string spares a customer in its middle
SPARE_ANOTHER = 0.7  # a split string spares one more; drawn until it fails

# Removed customers are reinserted in one of seven orders: at random, largest demand first,
# farthest from the depot first, nearest first, narrowest window first, earliest opening first,
# and latest closing first. A uniform draw from ORDERS picks an order with these weights.
ORDER_WEIGHTS = 4, 4, 2, 1, 2, 2, 2
ORDERS = np.repeat(np.arange(len(ORDER_WEIGHTS)), ORDER_WEIGHTS)

# The rows of the array of giant tours that a chain returns its plans in.
BEST = 0  # the cheapest feasible plan
LAST = 1  # the most recent feasible plan
END = 2  # the plan at which the chain ended, feasible or not
FIRST_SAMPLE = 3  # this row and any later ones hold feasible plans from along the way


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

    natural: np.ndarray  # [2] the base cost per unit of lateness, and of excess load
    penalties: np.ndarray  # [2] the current factors on those two base costs
    absence: np.ndarray  # [nodes] the current penalty for leaving each customer out
    floor: np.ndarray  # [nodes] the value towards which that penalty decays
    rise: float  # the amount added to an unassigned customer's penalty in each step
    growth: float  # the factor applied to an unassigned customer's penalty in each step
    crowd: int  # with more unassigned customers, their penalties do not rise
    fade: float  # the share of a penalty's excess over its base that an adjustment leaves


class Ruin(NamedTuple):
    """The settings of the ruin phase of a step."""

    removed: float  # the average number of customers to remove
    longest: float  # the most customers in one removed string
    tail_swaps: float  # the probability that a 2-opt* move follows the removal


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
        adjusted = penalty_state.penalties[constraint] * factor
        penalty_state.penalties[constraint] = min(max(adjusted, SOFTEST), STIFFEST)
    for node in range(len(penalty_state.absence)):
        change_to_base = penalty_state.floor[node] - penalty_state.absence[node]
        penalty_state.absence[node] += (1 - penalty_state.fade) * change_to_base
