"""Write the generated instances in data/."""

from pathlib import Path

import jaxvrp
from jaxvrp.formats import solomon

DATA = Path(__file__).resolve().parent.parent / "data"


def main() -> None:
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
