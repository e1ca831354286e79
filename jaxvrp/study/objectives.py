"""The names of a study's objectives, and the words that its tables and plots use for them."""

# The columns of `Result.points` for each value of `trade`. A benchmark's cost is its distance.
OBJECTIVES_OF_TRADE = {
    "fleet": ("vehicles", "distance"),
    "day": ("longest_day", "cost"),
    "punctuality": ("late_stops", "cost"),
}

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


def best_plan_label(objective: str) -> str:
    """Return the label of the plan that is best in an objective, such as "Shortest"."""
    return _BEST_PLAN_LABELS.get(objective, best_value_label(objective))
