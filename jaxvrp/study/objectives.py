"""The names of a study's objectives, and the words that its tables and plots use for them."""

from collections.abc import Iterable

from jaxvrp.formats.units import required_unit
from jaxvrp.indicators import RANGE_REFERENCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.objectives import DISTANCE_OBJECTIVES, TIME_OBJECTIVES
from jaxvrp.report.wording import Wording, fixed_point_text

# This says how the hypervolumes of chosen objectives are normalised.
RANGE_SCALE_NOTE = (
    "For the hypervolume, each objective is scaled from 0 (best) to 1 (worst) over the compared "
    f"runs on the instance. The reference point is {RANGE_REFERENCE} in every objective, and the "
    "volume is a share of the box up to it."
)
RANGE_SCALE_IN_SHORT = f"scaled from 0 to 1 by instance, with reference {RANGE_REFERENCE}"

# The columns of `Result.points` for each value of `trade`. A benchmark's cost is its distance.
OBJECTIVES_OF_TRADE = {
    "fleet": ("vehicles", "distance"),
    "day": ("longest_day", "cost"),
    "punctuality": ("late_stops", "cost"),
}

SMALLEST_VALUE_SHOWN = 1e-9
TIME_SYMBOLS = "s", "min", "h"

_BEST_VALUE_LABELS = {
    "vehicles": "Fewest vehicles",
    "longest_day": "Shortest day",
    "late_stops": "Fewest late stops",
}
_BEST_PLAN_LABELS = {"distance": "Shortest", "cost": "Cheapest"}


def in_words(*objectives: str) -> str:
    """Return the names of objectives as a table's title gives them.

    >>> in_words("longest_day", "cost")
    'longest day / cost'
    """
    return " / ".join(objective.replace("_", " ") for objective in objectives)


def best_value_label(objective: str) -> str:
    """Return the label of a front's best value of an objective, such as "Least distance"."""
    return _BEST_VALUE_LABELS.get(objective, f"Least {in_words(objective)}")


def axis_label(objective: str) -> str:
    """Return an objective's name with a capital first letter. Other capitals are kept.

    >>> axis_label("total CO2")
    'Total CO2'
    """
    words = in_words(objective)
    return words[0].upper() + words[1:]


def value_text(value: float) -> str:
    """Return an objective's value with two decimals, or with more if it is close to zero.

    >>> value_text(12.5), value_text(-0.00125)
    ('12.50', '-0.00125')
    """
    sign = "-" if value < 0 else ""
    size = float(abs(value))
    is_rounding_noise = size < SMALLEST_VALUE_SHOWN
    return "0.00" if is_rounding_noise else sign + fixed_point_text(size)


def best_plan_label(objective: str) -> str:
    """Return the label of the plan that is best in an objective, such as "Shortest"."""
    return _BEST_PLAN_LABELS.get(objective, best_value_label(objective))


def shared_units(instances: Iterable[BaseInstance]) -> dict[str, str]:
    """Return the unit of each objective for which all these instances have the same known unit."""
    units = [_units_of(instance).items() for instance in instances]
    shared = set.intersection(*map(set, units)) if units else set()
    return dict(sorted(shared))


def _units_of(instance: BaseInstance) -> dict[str, str]:
    """Return the known units of the chosen objectives, or else that of the longest day."""
    seconds = Wording(instance).seconds_per_unit
    symbols = {required_unit(symbol, "time").in_base_units: symbol for symbol in TIME_SYMBOLS}
    time_unit = symbols.get(seconds or 0, "")
    units = dict.fromkeys(TIME_OBJECTIVES, time_unit)
    units |= dict.fromkeys(DISTANCE_OBJECTIVES, instance.legend.distance_unit)
    if instance.model.trade == "day":
        return {"longest_day": time_unit} if time_unit else {}
    return {name: units[name] for name in instance.model.objectives or () if units.get(name)}
