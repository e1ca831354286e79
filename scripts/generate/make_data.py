"""Write the generated instances in data/."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl

import jaxvrp
from jaxvrp.formats import solomon
from jaxvrp.tabular import csv_text
from scripts.helpers import wholesaler
from scripts.helpers.vroom_problems import made_up

DATA = Path(__file__).resolve().parents[2] / "data"


def deliveries() -> str:
    """A made-up day of a bakery's deliveries. The shops do not exist."""
    random = np.random.default_rng(7)
    kinds = ["Café", "Kiosk", "Hotel", "Canteen", "Deli", "Bistro"]
    marks = ["Aster", "Birch", "Cedar", "Dune", "Elm", "Fern", "Gorse", "Heath"]
    rows = [["Stop", "Name", "Latitude", "Longitude", "Crates", "From", "Until", "Service (min)"]]
    rows[0] += ["Address", "Phone"]
    rows.append(
        ["depot", "Bakery", "52.09000", "5.11000", "0", "06:00", "18:00", "0", "1 Mill Yard", ""]
    )
    for number, name in enumerate(
        random.permutation([f"{k} {m}" for k in kinds for m in marks]), 1
    ):
        latitude, longitude = random.normal([52.09, 5.11], [0.045, 0.075])
        opens, crates, minutes = random.integers([7, 1, 4], [16, 9, 9])
        window = f"{opens:02}:00", f"{opens + 1:02}:30"
        rows.append(
            [f"S{number:02}", name, f"{latitude:.5f}", f"{longitude:.5f}", crates, *window, minutes]
        )
        # Ofcom keeps these numbers for fiction.
        rows[-1] += [f"{number} {name.split()[1]} Lane", f"07700 900{number:03}"]
    return csv_text(rows).replace("\r\n", "\n")


def fleet_workbook() -> openpyxl.Workbook:
    """The same shops on a day with a second depot, a mixed fleet, empties and a cold chain."""
    random, book = np.random.default_rng(8), openpyxl.Workbook()
    stops, vehicles = book.active, book.create_sheet("Vehicles")
    stops.title = "Stops"
    heading = ["Stop", "Name", "Latitude", "Longitude", "Crates", "Weight (kg)", "Pickup crates"]
    stops.append([*heading, "Window", "Service (min)", "Skills", "Priority"])
    stops.append(["Bakery", "Bakery", 52.09, 5.11, 0, 0, 0, "06:00-18:00", 10])
    stops.append(["Annex", "East annex", 52.07, 5.21, 0, 0, 0, "07:00-17:00", 5])
    for own_id, name, *place, crates, opens, closes, minutes, _, _ in list(
        csv.reader(deliveries().splitlines())
    )[2:]:
        weight, empties = int(crates) * random.integers(8, 15), random.integers(4)
        window = f"{opens}-{closes}" + ", 15:00-16:30" * (opens < "11" and random.random() < 0.4)
        needs = "chilled" if random.random() < 0.2 else None
        loads = int(crates), int(weight), int(empties)
        priority = "high" if name.startswith("Hotel") else "normal"
        stops.append(
            [own_id, name, *map(float, place), *loads, window, int(minutes), needs, priority]
        )
    heading = [
        "Name",
        "Count",
        "Start",
        "Capacity (crates)",
        "Max weight (kg)",
        "Shift",
        "Max hours",
    ]
    vehicles.append([*heading, "Fixed cost", "Cost per km", "Cost per hour", "Skills"])
    vehicles.append(["Fridge van", 2, "Bakery", 70, 800, "06:00-18:00", 8, 60, 0.45, 24, "chilled"])
    vehicles.append(["Van", 2, "Bakery", 90, 1000, "06:00-18:00", 8, 40, 0.35, 24])
    vehicles.append(["Small van", 2, "Annex", 40, 400, "07:00-17:00", 5, 15, 0.2, 20])
    return book


def _one_task_a_line(problem: dict) -> str:
    lists = (
        f' "{key}": [\n  ' + ",\n  ".join(map(json.dumps, problem[key])) + "\n ]"
        for key in ("vehicles", "jobs", "shipments")
    )
    return "{\n" + ",\n".join([*lists, f' "matrices": {json.dumps(problem["matrices"])}']) + "\n}\n"


def main() -> None:
    (DATA / "deliveries.csv").write_text(deliveries(), "utf-8")
    (DATA / "wholesaler").mkdir(exist_ok=True)
    for name, rows in wholesaler.tables().items():
        (DATA / f"wholesaler/{name}.csv").write_text(csv_text(rows).replace("\r\n", "\n"), "utf-8")
    fleet_workbook().save(DATA / "fleet.xlsx")
    (DATA / "vroom.json").write_text(_one_task_a_line(made_up(3, 20, short_of_vehicles=False)))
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
