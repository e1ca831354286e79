"""Working the planning board in a real browser, for tests, measurements and screenshots."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WAIT_MILLISECONDS = 300_000  # long enough for a first search to compile


@contextmanager
def running_browser() -> Iterator[Any]:
    """Run Chromium for the duration of the block."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


class BoardWindow:
    """One browser window on the board.

    Attributes:
        page: Playwright's page.
        errors: The errors that the page has raised or logged.
        urls: Every URL that the page has asked for.
    """

    def __init__(self, browser: Any, url: str, width: int = 1280, height: int = 800) -> None:
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(WAIT_MILLISECONDS)
        self.errors: list[str] = []
        self.urls: list[str] = []
        context.on("request", lambda request: self.urls.append(request.url))
        context.on("weberror", lambda error: self.errors.append(str(error.error)))
        context.on("console", self._note_message)
        self.page = context.new_page()
        self.page.goto(url)

    def _note_message(self, message: Any) -> None:
        if message.type == "error":
            self.errors.append(message.text)

    def settle(self) -> None:
        """Wait until every request of the page has been answered and shown."""
        self.page.evaluate(
            "async () => { do await inTurn(() => {}); while (state.pendingActions) }"
        )

    def press(self, name: str, within: Any = None) -> None:
        """Press the button that has this text."""
        (within or self.page).get_by_role("button", name=name, exact=True).click()
        self.settle()

    def go_to(self, screen: str) -> None:
        """Click on a step in the top bar."""
        self.page.click(f"#steps [data-screen={screen}]")
        self.page.wait_for_selector(f"#{screen}-screen", state="visible")
        self.settle()

    def load_file(self, key: str, path: Path | str) -> None:
        """Choose a file for a slot of the Import screen, or for a button that loads orders."""
        self.page.set_input_files(f"[data-file={key}]", path)
        self.settle()

    def type_in(self, selector: str, text: str) -> None:
        """Replace the text of a field, and leave the field."""
        self.page.fill(selector, text)
        self.page.keyboard.press("Tab")
        self.settle()

    def solve(self, seconds: float) -> None:
        """Search, and wait for the end."""
        self.go_to("solve")
        self.page.fill("#solve-seconds", str(seconds))
        self.page.click("#solve")
        self.settle()
        self.page.wait_for_selector("#solve", state="visible")

    def pick_recommended_plan(self) -> None:
        """Put the recommended plan of the front on the board."""
        self.page.click("#front-table button.primary")
        self.page.wait_for_selector("#plan-screen .chip")
        self.settle()

    def search(self, button: str, seconds: float) -> None:
        """Press Optimise or Re-plan, and wait for the new plan."""
        self.page.evaluate("(seconds) => { byId('replan-seconds').value = seconds }", seconds)
        self.press(button)
        self.page.wait_for_selector("#stop-replan", state="hidden")
        self.settle()

    def chip(self, stop: str) -> Any:
        """Return a stop's chip."""
        return self.page.locator(f'.chip[data-stop="{stop}"]')

    def lane(self, vehicle: str | None) -> Any:
        """Return a vehicle's lane, or that of the unserved stops."""
        if vehicle is None:
            return self.page.locator("#unserved .lane-card")
        return self.page.locator(f'.lane-card[data-vehicle="{vehicle}"]')

    def drag(self, stop: str, target: Any) -> None:
        """Drag a stop to just inside the top left corner of a chip or a lane."""
        mouse = self.page.mouse
        self.chip(stop).hover()
        mouse.down()
        box = self.chip(stop).bounding_box()
        mouse.move(box["x"] + 5, box["y"] + 5)  # the drag begins before anything scrolls
        for _ in range(2):  # the browser sends dragover only on the second move
            target.hover(position={"x": 12, "y": 10})
        mouse.up()
        self.settle()

    def routes(self) -> dict[str | None, list[str]]:
        """Return the ids on each vehicle's lane, and under None those of the unserved stops."""
        lanes = self.page.evaluate(
            """() => [...document.querySelectorAll(".lane-card")].map((lane) => [
                lane.dataset.vehicle ?? null,
                [...lane.querySelectorAll("[data-stop]")].map((chip) => chip.dataset.stop),
            ])"""
        )
        return dict(lanes)

    def figures(self) -> dict[str, str]:
        """Return the figures above the plan, by their labels."""
        labels = self.page.locator("#headline dt").all_text_contents()
        texts = self.page.locator("#headline dd").all_text_contents()
        return dict(zip(labels, texts, strict=True))

    def download(self, button: str, folder: Path) -> Path:
        """Press a button that downloads a file, and return the file."""
        with self.page.expect_download() as waiting:
            self.press(button)
        path = folder / waiting.value.suggested_filename
        waiting.value.save_as(path)
        return path
