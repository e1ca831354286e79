from pathlib import Path

import pytest

import jaxvrp

DAY = Path(__file__).parents[2] / "data/day"
OPTIONS = {"fleet": DAY / "vehicles.csv", "speed": 28, "partial": True, "late_cost": 0.5}
ORDERS = DAY.parent / "deliveries.csv"
FIVE_OBJECTIVES = ["vehicles", "distance", "makespan", "waiting", "delay"]


@pytest.fixture(scope="session")
def orders():
    return jaxvrp.read(ORDERS, capacity=60, speed=30, max_late="30min")


@pytest.fixture(scope="session")
def five(orders):
    """Solve orders with clock times for five objectives."""
    return jaxvrp.solve(orders, objectives=FIVE_OBJECTIVES, max_plans=40, max_evaluations=20_000)


@pytest.fixture(scope="session")
def oddly_named():
    """Solve for an objective whose name looks like a formula, markup and a terminal's escape."""
    heaviest = jaxvrp.Objective("=<b>$x^$,a=1</script>\x1b[2J", lambda routes: routes.load.max())
    instance = jaxvrp.generate(12)
    return jaxvrp.solve(instance, "biea", objectives=["distance", heaviest], max_evaluations=2000)


@pytest.fixture(scope="session")
def morning():
    """Solve a mixed fleet with shipments, breaks, reloads, lateness and an unserved stop."""
    day = jaxvrp.read(DAY / "morning.csv", **OPTIONS)
    return jaxvrp.solve(day, delays=jaxvrp.Delays(), max_evaluations=4000)


@pytest.fixture(scope="session")
def noon(morning):
    day = jaxvrp.read(DAY / "noon.csv", **OPTIONS)
    return jaxvrp.replan(day, morning, "10:30", 5, max_evaluations=1000)
