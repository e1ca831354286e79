"""A made-up day of a food wholesaler with two depots. The customers do not exist."""

from pathlib import Path

import numpy as np

import jaxvrp

FOLDER = Path(__file__).resolve().parents[2] / "data/wholesaler"
ORDER_COUNT = 160
# Latitude, longitude, spread in degrees, and share of the orders.
TOWNS = [
    (52.090, 5.120, 0.020, 0.45),
    (52.155, 5.385, 0.015, 0.25),
    (52.030, 5.085, 0.010, 0.12),
    (52.088, 5.240, 0.010, 0.10),
    (52.120, 5.220, 0.060, 0.08),
]
# The window, the typical weight in kilograms, and the share of the orders.
BUSINESSES = {
    "Café": ("07:00", "10:30", 45, 0.25),
    "School": ("07:30", "11:00", 70, 0.12),
    "Restaurant": ("10:00", "15:00", 80, 0.22),
    "Care home": ("08:00", "12:00", 110, 0.10),
    "Shop": ("06:30", "17:00", 55, 0.23),
    "Hotel": ("08:00", "16:00", 480, 0.08),
}
# At this latitude, so many degrees of longitude are as long as one degree of latitude.
LONGITUDE_PER_LATITUDE = 1.6
BASE_SERVICE_MINUTES = 6
KILOGRAMS_UNLOADED_PER_MINUTE = 40
KILOGRAMS_PER_CAGE = 150  # goods travel in roll cages
TAIL_LIFT_KILOGRAMS = 400  # a heavier order needs a vehicle with a tail lift


def _orders() -> list[list[object]]:
    rng = np.random.default_rng(9)
    headings = ["Order", "Name", "Lat", "Lon", "From", "Until", "Weight (kg)", "Cages"]
    rows: list[list[object]] = [[*headings, "Pickup cages", "Service (min)", "Needs"]]
    town_shares = [share for *_, share in TOWNS]
    business_shares = [share for *_, share in BUSINESSES.values()]
    for number in range(1, ORDER_COUNT + 1):
        *centre, spread, _ = TOWNS[rng.choice(len(TOWNS), p=town_shares)]
        latitude, longitude = rng.normal(centre, [spread, LONGITUDE_PER_LATITUDE * spread])
        business = str(rng.choice(list(BUSINESSES), p=business_shares))
        opens, closes, typical_weight, _ = BUSINESSES[business]
        weight = round(typical_weight * rng.lognormal(0, 0.35))
        cages = max(round(4 * weight / KILOGRAMS_PER_CAGE), 1) / 4  # to a quarter of a cage
        returned_cages = rng.choice([0, 0.5, 1], p=[0.75, 0.15, 0.1])
        needs = []
        if rng.random() < 0.3:
            needs.append("chilled")
        if weight > TAIL_LIFT_KILOGRAMS:
            needs.append("tail lift")
        customer = [f"W{number:03}", f"{business} {number}", f"{latitude:.5f}", f"{longitude:.5f}"]
        amounts = [weight, f"{cages:g}", f"{returned_cages:g}"]
        service_minutes = BASE_SERVICE_MINUTES + weight // KILOGRAMS_UNLOADED_PER_MINUTE
        rows.append([*customer, opens, closes, *amounts, service_minutes, ", ".join(needs)])
    return rows


def _vehicles() -> list[list[object]]:
    headings = ["Vehicle", "Count", "Start", "Weight (kg)", "Cages", "Skills", "Shift"]
    headings += ["Max day (h)", "Break (min)", "Break window", "Reloads"]
    headings += ["Fixed cost", "Cost per km", "Cost per hour"]
    # The cells from "Max day (h)" to "Cost per hour".
    van_terms = [9.5, 30, "11:30-13:30", 1, 50, 0.22, 16]
    lorry_terms = [9.5, 45, "11:30-13:30", 1, 90, 0.40, 19]
    return [
        [*headings],
        ["West fridge van", 3, "West", 1200, 8, "chilled", "06:00-16:30", *van_terms],
        ["West van", 1, "West", 1200, 8, "", "07:00-17:30", *van_terms],
        ["West lorry", 2, "West", 3000, 18, "chilled, tail lift", "06:00-16:30", *lorry_terms],
        ["East fridge van", 2, "East", 1200, 8, "chilled", "06:00-16:30", *van_terms],
        ["East van", 1, "East", 1200, 8, "", "07:00-17:30", *van_terms],
        ["East lorry", 1, "East", 3000, 18, "chilled, tail lift", "07:00-17:30", *lorry_terms],
    ]


def tables() -> dict[str, list[list[object]]]:
    """Return the rows of each of the day's CSV files, by the file's name without its suffix."""
    depots: list[list[object]] = [
        ["Depot", "Lat", "Lon", "From", "Until", "Service (min)"],
        ["West", 52.110, 5.060, "05:30", "18:00", 25],
        ["East", 52.170, 5.410, "05:30", "18:00", 25],
    ]
    return {"orders": _orders(), "vehicles": _vehicles(), "depots": depots}


def read_instance() -> jaxvrp.Instance:
    """Return the day as docs/speed.md solves it."""
    return jaxvrp.read(
        FOLDER / "orders.csv",
        fleet=FOLDER / "vehicles.csv",
        depots=FOLDER / "depots.csv",
        speed=32,
        partial=True,
        late_cost=0.5,
        max_late="20min",
    )
