"""Draw the pictures in the docs: the demo's Pareto front, punctuality, and the HTML report.

    python -m scripts.generate.picture

The screenshot of the report needs Chromium.
"""

import dataclasses
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import jaxvrp

ROOT = Path(__file__).resolve().parents[2]


def screenshot_report() -> None:
    """Save a screenshot of the HTML report for the bakery's day, with its first route selected."""
    bakery = jaxvrp.read(ROOT / "data/deliveries.csv", capacity=120, speed=30, vehicles=5)
    result = jaxvrp.solve(bakery, trade="day", max_evaluations=500_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder) / "report.html"
        jaxvrp.export(result, path)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1180})
        page.goto(path.as_uri())
        page.select_option("#route", "0")
        page.screenshot(path=ROOT / "docs/report.png")


def draw_front() -> None:
    """Draw the demo's Pareto front, and a map of the plan at each of its ends."""
    result = jaxvrp.solve(ROOT / "data/demo.txt", max_evaluations=2_000_000)
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    front_ax, *map_axes = figure.subplots(1, 3)
    jaxvrp.plot.front(result, ax=front_ax)
    for ax, plan in zip(map_axes, (result.front[0], result.front[-1]), strict=True):
        jaxvrp.plot.routes(result, plan.vehicles, ax=ax)
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    figure.savefig(ROOT / "docs/front.png", dpi=100)


def draw_punctuality() -> None:
    """Draw a front of cost against late stops, and a map of the cheapest plan's risks."""
    instance = jaxvrp.generate(100, "random", seed=3, route_size=12, window=0.08)
    result = jaxvrp.solve(instance, trade="punctuality", max_evaluations=600_000)
    cheapest_only = dataclasses.replace(result, front=result.front[-1:])
    _save_plot("punctuality", jaxvrp.plot.front, result)
    _save_plot("risks", jaxvrp.plot.routes, cheapest_only)


def _save_plot(name: str, plot: Callable[..., Axes], result: jaxvrp.Result) -> None:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    plot(result, ax=figure.subplots()).set_title("")
    figure.savefig(ROOT / f"docs/{name}.png", dpi=100)


if __name__ == "__main__":
    draw_front()
    draw_punctuality()
    screenshot_report()
