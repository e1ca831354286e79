"""Write the generated instances in data/.

python -m scripts.generate.make_data
"""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

import jaxvrp
from jaxvrp.formats import solomon
from jaxvrp.tabular import csv_text
from scripts.helpers import wholesaler
from scripts.helpers.vroom_problems import random_vroom_problem

DATA = Path(__file__).resolve().parents[2] / "data"
BAKERY_POSITION = 52.09, 5.11  # latitude and longitude
SHOP_SPREAD = 0.045, 0.075  # standard deviations in degrees, each about 5 km
Rows = list[list[Any]]


def bakery_deliveries() -> str:
    """Return a made-up day of a bakery's deliveries, as CSV. The shops do not exist."""
    rng = np.random.default_rng(7)
    businesses = ["Café", "Kiosk", "Hotel", "Canteen", "Deli", "Bistro"]
    streets = ["Aster", "Birch", "Cedar", "Dune", "Elm", "Fern", "Gorse", "Heath"]
    names = [f"{business} {street}" for business in businesses for street in streets]
    headings = ["Stop", "Name", "Latitude", "Longitude", "Crates", "From", "Until", "Service (min)"]
    rows: Rows = [
        [*headings, "Address", "Phone"],
        ["depot", "Bakery", "52.09000", "5.11000", "0", "06:00", "18:00", "0", "1 Mill Yard", ""],
    ]
    for number, name in enumerate(rng.permutation(names), 1):
        latitude, longitude = rng.normal(BAKERY_POSITION, SHOP_SPREAD)
        opening_hour, crates, service_minutes = rng.integers(low=[7, 1, 4], high=[16, 9, 9])
        location = f"{latitude:.5f}", f"{longitude:.5f}"
        window = f"{opening_hour:02}:00", f"{opening_hour + 1:02}:30"
        address = f"{number} {name.split()[1]} Lane"
        phone = f"07700 900{number:03}"  # Ofcom reserves these numbers for fiction
        shop = f"S{number:02}", name, *location
        rows.append([*shop, crates, *window, service_minutes, address, phone])
    return _as_csv(rows)


def bakery_workbook() -> openpyxl.Workbook:
    """Return the bakery's day with a second depot, a mixed fleet, pickups and chilled goods."""
    book = openpyxl.Workbook()
    book.active.title = "Stops"
    for row in _workbook_stops():
        book["Stops"].append(row)
    book.create_sheet("Vehicles")
    for row in _workbook_vehicles():
        book["Vehicles"].append(row)
    return book


def _workbook_stops() -> Rows:
    rng = np.random.default_rng(8)
    headings = ["Stop", "Name", "Latitude", "Longitude", "Crates", "Weight (kg)", "Pickup crates"]
    rows: Rows = [
        [*headings, "Window", "Service (min)", "Skills", "Priority"],
        ["Bakery", "Bakery", *BAKERY_POSITION, 0, 0, 0, "06:00-18:00", 10],
        ["Annex", "East annex", 52.07, 5.21, 0, 0, 0, "07:00-17:00", 5],
    ]
    _depot, *shops = csv.DictReader(bakery_deliveries().splitlines())
    for shop in shops:
        crates = int(shop["Crates"])
        kilograms_per_crate = int(rng.integers(8, 15))
        weight = crates * kilograms_per_crate
        empty_crates = int(rng.integers(4))
        window = f"{shop['From']}-{shop['Until']}"
        opens_early = shop["From"] < "11:00"
        if opens_early and rng.random() < 0.4:
            window += ", 15:00-16:30"
        skills = "chilled" if rng.random() < 0.2 else None
        priority = "high" if shop["Name"].startswith("Hotel") else "normal"
        customer = shop["Stop"], shop["Name"], float(shop["Latitude"]), float(shop["Longitude"])
        service_minutes = int(shop["Service (min)"])
        amounts = crates, weight, empty_crates
        rows.append([*customer, *amounts, window, service_minutes, skills, priority])
    return rows


def _workbook_vehicles() -> Rows:
    headings = ["Name", "Count", "Start", "Capacity (crates)", "Max weight (kg)", "Shift"]
    return [
        [*headings, "Max hours", "Fixed cost", "Cost per km", "Cost per hour", "Skills"],
        ["Fridge van", 2, "Bakery", 70, 800, "06:00-18:00", 8, 60, 0.45, 24, "chilled"],
        ["Van", 2, "Bakery", 90, 1000, "06:00-18:00", 8, 40, 0.35, 24],
        ["Small van", 2, "Annex", 40, 400, "07:00-17:00", 5, 15, 0.2, 20],
    ]


def _as_csv(rows: Rows) -> str:
    return csv_text(rows).replace("\r\n", "\n")


def _as_json_with_one_record_per_line(problem: dict[str, Any]) -> str:
    sections = []
    for key in "vehicles", "jobs", "shipments":
        records = ",\n  ".join(map(json.dumps, problem[key]))
        sections.append(f' "{key}": [\n  {records}\n ]')
    sections.append(f' "matrices": {json.dumps(problem["matrices"])}')
    return "{\n" + ",\n".join(sections) + "\n}\n"


def main() -> None:
    (DATA / "deliveries.csv").write_text(bakery_deliveries(), "utf-8")
    (DATA / "wholesaler").mkdir(exist_ok=True)
    for name, rows in wholesaler.tables().items():
        (DATA / f"wholesaler/{name}.csv").write_text(_as_csv(rows), "utf-8")
    bakery_workbook().save(DATA / "fleet.xlsx")
    vroom_problem = random_vroom_problem(seed=3, tasks=20, short_of_vehicles=False)
    (DATA / "vroom.json").write_text(_as_json_with_one_record_per_line(vroom_problem))
    instances = {
        "demo": jaxvrp.generate(100, "mixed", seed=1, route_size=30, window=0.1),
        "clustered-50": jaxvrp.generate(50, "clustered", seed=1, route_size=10, window=0.25),
        "random-100": jaxvrp.generate(100, "random", seed=1, route_size=10, window=0.25),
        "mixed-1000": jaxvrp.generate(1000, "mixed", seed=1),
    }
    for name, instance in instances.items():
        (DATA / f"{name}.txt").write_text(solomon.write(instance))


if __name__ == "__main__":
    main()
