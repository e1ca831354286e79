"""Draw the README's pictures: the demo's front and its ends, and the report. Needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import jaxvrp

ROOT = Path(__file__).resolve().parents[2]


def photograph_the_report() -> None:
    bakery = jaxvrp.read(ROOT / "data/deliveries.csv", capacity=120, speed=30, vehicles=5)
    result = jaxvrp.solve(bakery, trade="day", max_evaluations=500_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        jaxvrp.export(result, path := Path(folder) / "report.html")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1180})
        page.goto(path.as_uri())
        page.select_option("#route", "0")
        page.screenshot(path=ROOT / "docs/report.png")


def draw_the_front() -> None:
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
    draw_the_front()
    photograph_the_report()
