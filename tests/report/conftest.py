from pathlib import Path

import pytest

import jaxvrp

DAY = Path(__file__).parents[2] / "data/day"
OPTIONS = {"fleet": DAY / "vehicles.csv", "speed": 28, "partial": True, "late_cost": 0.5}


@pytest.fixture(scope="session")
def morning():
    """Solve a mixed fleet with shipments, breaks, reloads, lateness and an unserved stop."""
    day = jaxvrp.read(DAY / "morning.csv", **OPTIONS)
    return jaxvrp.solve(day, delays=jaxvrp.Delays(), max_evaluations=4000)


@pytest.fixture(scope="session")
def noon(morning):
    day = jaxvrp.read(DAY / "noon.csv", **OPTIONS)
    return jaxvrp.replan(day, morning, "10:30", 5, max_evaluations=1000)
