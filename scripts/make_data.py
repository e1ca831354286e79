"""Write the generated instances in data/."""

from pathlib import Path

import numpy as np

import jaxvrp
from jaxvrp.formats import solomon
from jaxvrp.tabular import csv_text

DATA = Path(__file__).resolve().parent.parent / "data"


def deliveries() -> str:
    """A made-up day of a bakery's deliveries. The shops do not exist."""
    random = np.random.default_rng(7)
    kinds = ["Café", "Kiosk", "Hotel", "Canteen", "Deli", "Bistro"]
    marks = ["Aster", "Birch", "Cedar", "Dune", "Elm", "Fern", "Gorse", "Heath"]
    rows = [["Stop", "Name", "Latitude", "Longitude", "Crates", "From", "Until", "Service (min)"]]
    rows.append(["depot", "Bakery", "52.09000", "5.11000", "0", "06:00", "18:00", "0"])
    for number, name in enumerate(
        random.permutation([f"{k} {m}" for k in kinds for m in marks]), 1
    ):
        latitude, longitude = random.normal([52.09, 5.11], [0.045, 0.075])
        opens, crates, minutes = random.integers([7, 1, 4], [16, 9, 9])
        window = f"{opens:02}:00", f"{opens + 1:02}:30"
        rows.append(
            [f"S{number:02}", name, f"{latitude:.5f}", f"{longitude:.5f}", crates, *window, minutes]
        )
    return csv_text(rows).replace("\r\n", "\n")


def main() -> None:
    (DATA / "deliveries.csv").write_text(deliveries(), "utf-8")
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
