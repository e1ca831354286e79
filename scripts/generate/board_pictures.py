"""Take the screenshots of docs/board.md, on the made-up day in data/wholesaler.

python -m scripts.generate.board_pictures
"""

import tempfile
from pathlib import Path

from PIL import Image

from scripts.helpers.board import BoardWindow, running_browser
from scripts.helpers.service import RunningServer
from scripts.helpers.tables import DOCS

DAY = Path("data/wholesaler")
SEARCH_SECONDS = 5
PALETTE_SIZE = 256  # keeps the files small


def save_picture(board: BoardWindow, name: str) -> None:
    """Save what the window shows."""
    path = DOCS / f"{name}.png"
    board.page.mouse.move(0, 0)
    board.page.evaluate("document.activeElement.blur()")
    board.page.screenshot(path=path)
    picture = Image.open(path).convert("RGB")
    picture.quantize(PALETTE_SIZE, Image.Quantize.MEDIANCUT).save(path, optimize=True)


def take_pictures(board: BoardWindow) -> None:
    """Work through a day."""
    page = board.page
    page.click("#new-day")
    page.wait_for_selector(".file")
    for slot, name in ("orders", "orders"), ("fleet", "vehicles"), ("depots", "depots"):
        board.load_file(slot, DAY / f"{name}.csv")
    board.type_in("#day-name", "Monday")
    save_picture(board, "board-import")

    board.type_in('[data-key="setting/speed"]', "32")
    page.check('[data-key="setting/partial"]')
    page.click("#more-settings summary")
    board.type_in('[data-key="setting/currency"]', "EUR")
    board.solve(SEARCH_SECONDS)
    board.pick_recommended_plan()
    routes = board.routes()
    first, second, *_ = (vehicle for vehicle in routes if vehicle)
    board.chip(routes[first][3]).click()
    page.wait_for_selector(".position")
    save_picture(board, "board")

    board.type_in("#now", "09:30")
    board.chip(routes[first][-1]).click()
    board.press("Cancel the order")
    page.keyboard.press("Escape")
    board.press("Out of service", within=board.lane(second))
    board.search("Re-plan", SEARCH_SECONDS)
    save_picture(board, "board-replan")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningServer(Path(folder) / "server", "--no-warm-up") as server,
        running_browser() as browser,
    ):
        take_pictures(BoardWindow(browser, server.url, width=1440, height=860))


if __name__ == "__main__":
    main()
