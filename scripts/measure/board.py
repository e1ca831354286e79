"""Measure how soon the board answers a drop, and rewrite that table in docs/board.md.

    python -m scripts.measure.board

In Chromium, it drags stops to other vehicles. It takes the time from each drop to the first frame
that shows the new figures. The days have a lunch break, a limit on the working day, hourly costs
and priced lateness, whose timetables are the slowest to work out.
"""

import random
import statistics
import tempfile
from pathlib import Path
from typing import Any

from scripts.helpers.board import BoardWindow, running_browser
from scripts.helpers.service import BoardClient, RunningServer
from scripts.helpers.tables import rewrite_tables

SEARCH_SECONDS = {200: 2, 2000: 15}  # by the number of stops
DROPS = 15
OPTIONS = "--speed", "30", "--partial", "--late-cost", "0.5", "--max-late", "20min", "--no-warm-up"
FLEET = (
    "Vehicle,Count,Weight (kg),Max day (h),Break (min),Break window,Fixed cost,Cost per km,"
    "Cost per hour\nVan,{count},1200,9,30,11:30-13:30,50,0.25,16\n"
)
RECORD_DROP_TIMES = """() => {
    window.dropSeconds = [];
    let droppedAt = null;
    document.addEventListener("drop", () => (droppedAt = performance.now()), true);
    const record = () => dropSeconds.push((performance.now() - droppedAt) / 1000);
    const afterNextFrame = () => requestAnimationFrame(() => setTimeout(record));
    new MutationObserver(afterNextFrame).observe(byId("headline"), { childList: true });
}"""


def orders_of(stop_count: int) -> str:
    """Return a table with a depot, and stops whose windows last four hours."""
    rng = random.Random(stop_count)
    lines = ["Id,Name,Lat,Lon,From,Until,Weight (kg),Service (min)"]
    lines.append("depot,Depot,52.1,5.1,06:00,19:00,0,20")
    for number in range(stop_count):
        position = f"{rng.uniform(52, 52.2):.5f},{rng.uniform(4.95, 5.25):.5f}"
        hour = rng.randint(7, 12)
        window = f"{hour:02}:00,{hour + 4:02}:00"
        lines.append(f"S{number},Shop {number},{position},{window},{rng.randint(10, 80)},8")
    return "\n".join(lines)


def row_of(browser: Any, folder: Path, stop_count: int) -> list[str]:
    """Solve a day of this size, and return the times of its drops."""
    orders = folder / "orders.csv"
    fleet = folder / "fleet.csv"
    orders.write_text(orders_of(stop_count))
    fleet.write_text(FLEET.format(count=stop_count // 10))
    rng = random.Random(0)
    with RunningServer(folder / "server", str(orders), "--fleet", str(fleet), *OPTIONS) as server:
        BoardClient(server).solve(SEARCH_SECONDS[stop_count])
        board = BoardWindow(browser, server.board_url, width=1920, height=1080)
        board.page.wait_for_selector("#lanes .chip")
        board.settle()
        board.page.evaluate(RECORD_DROP_TIMES)
        for drop in range(DROPS):
            routes = [stops for vehicle, stops in board.routes().items() if vehicle and stops]
            source, target = rng.sample(routes, 2)
            board.drag(rng.choice(source), board.chip(rng.choice(target)))
            board.page.wait_for_function(f"() => dropSeconds.length > {drop}")
        seconds = board.page.evaluate("dropSeconds")
    times = f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"
    return [f"{stop_count:,}", str(len(routes)), *times]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running_browser() as browser:
        rows = [row_of(browser, Path(folder), stop_count) for stop_count in SEARCH_SECONDS]
    headings = ["Stops", "Vehicles", "Median (s)", f"Longest of {DROPS} (s)"]
    rewrite_tables("board.md", {"board": [headings, *rows]})


if __name__ == "__main__":
    main()
