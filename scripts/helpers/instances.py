"""A building block for variants of an instance."""

from typing import Any

import jaxvrp

STOP_COLUMNS = "coordinates", "demand", "ready", "due", "service"


def stop_columns(instance: jaxvrp.Instance, rows: Any = slice(None)) -> dict[str, Any]:
    """Return the given rows of a classic VRPTW's stops, as keyword arguments for `Instance`."""
    return {name: getattr(instance, name)[rows] for name in STOP_COLUMNS}
