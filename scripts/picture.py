"""Draw the README's picture: the demo's front, and the routes at its two ends."""

from pathlib import Path

from matplotlib.figure import Figure

import jaxvrp

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    result = jaxvrp.solve(ROOT / "data/demo.txt", max_evaluations=2_000_000)
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    front, *maps = figure.subplots(1, 3)
    jaxvrp.plot.front(result, ax=front)
    for ax, plan in zip(maps, (result.front[0], result.front[-1]), strict=True):
        jaxvrp.plot.routes(result, plan.vehicles, ax=ax).set(
            xticks=[], yticks=[], xlabel="", ylabel=""
        )
    figure.savefig(ROOT / "docs/front.png", dpi=100)


if __name__ == "__main__":
    main()
