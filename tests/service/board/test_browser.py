"""The board in a real browser."""

import json
import tomllib
import zipfile
from pathlib import Path

import pytest

import jaxvrp
from scripts.helpers.board import CHROMIUM, BoardWindow, running_browser
from scripts.helpers.service import RunningServer

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

MARKUP = "<img src=x onerror=document.title='run'></script>"
TOKEN = "a-long-enough-secret"
BAKERY = "data/deliveries.csv", "--capacity", "120", "--speed", "30", "--partial", "--no-warm-up"


@pytest.fixture(scope="module")
def browser():
    with running_browser() as browser:
        yield browser


@pytest.fixture(scope="module")
def bakery(tmp_path_factory, browser):
    """Run a server that was given a day on its command line, and solve that day."""
    with RunningServer(tmp_path_factory.mktemp("bakery") / "server", *BAKERY) as server:
        board = BoardWindow(browser, server.board_url)
        board.solve(seconds=0.2)
        board.pick_recommended_plan()
        yield server


def opened(browser, server):
    board = BoardWindow(browser, server.board_url)
    board.page.wait_for_selector(".chip")
    return board


def used_vehicles(board):
    return [vehicle for vehicle, stops in board.routes().items() if vehicle and stops]


def import_the_morning(board, folder):
    orders = Path("data/day/morning.csv").read_text("utf-8-sig")
    orders = orders.replace("Service (min)", "Zeit 2").replace("East Bakery", MARKUP)
    assert "Zeit 2" in orders and MARKUP in orders
    (folder / "morning.csv").write_text(orders)
    board.page.click("#new-day")
    board.page.wait_for_selector(".file")
    board.load_file("orders", folder / "morning.csv")
    board.load_file("fleet", "data/day/vehicles.csv")
    assert "speed" in board.page.text_content("[data-setting=speed] .problem")
    assert board.page.is_disabled("#to-solve")
    board.type_in('[data-key="setting/speed"]', "28")
    board.page.check('[data-key="setting/partial"]')
    board.settle()
    board.page.select_option('[data-column="Zeit 2"] select', "service")
    board.settle()
    assert board.page.text_content("#import-state").startswith("Ready")
    mapping = board.download("Save the mapping", folder)
    assert "service" in str(tomllib.loads(mapping.read_text())["stops"]["Zeit 2"])


@pytest.fixture
def server(tmp_path):
    with RunningServer(tmp_path / "server", "--no-warm-up") as server:
        yield server


def test_a_day_from_the_export_to_the_sheets(server, browser, tmp_path):
    board = BoardWindow(browser, server.url)
    page = board.page
    import_the_morning(board, tmp_path)

    board.go_to("solve")
    page.fill("#solve-seconds", "300")
    board.press("Solve")
    page.wait_for_selector("#front-table td")  # the front shows while the search runs
    board.press("Stop and keep the best")
    page.wait_for_selector("#solve", state="visible")
    board.pick_recommended_plan()
    solved, solved_figures = board.routes(), board.figures()
    first, second, *_ = sorted(used_vehicles(board), key=lambda name: -len(solved[name]))

    stop = solved[first][0]
    board.drag(stop, board.chip(solved[second][1]))
    assert board.routes()[second][:3] == [solved[second][0], stop, solved[second][1]]
    assert board.figures()["Cost"] != solved_figures["Cost"]
    board.drag(stop, board.lane(None))
    assert stop in board.routes()[None]
    board.drag(stop, board.lane(first))
    assert stop in board.routes()[first]
    for _ in range(3):
        board.press("Undo")
    assert (board.routes(), board.figures()) == (solved, solved_figures)
    board.press("Redo")
    assert stop in board.routes()[second]

    board.chip(stop).click()
    board.press("Lock to vehicle")
    board.press("Lock", within=board.lane(first))
    locked_route = board.routes()[first]
    board.search("Optimise", seconds=0.2)
    assert board.routes()[first] == locked_route
    assert stop in board.routes()[second]
    for _ in range(4):
        board.press("Undo")
    assert board.routes() == solved

    board.type_in("#now", "10:30")
    board.chip(solved[first][0]).click()
    board.press("Done up to here")
    board.chip(solved[first][-1]).click()
    board.press("Cancel the order")
    board.press("Out of service", within=board.lane(second))
    noon = Path("data/day/noon.csv").read_text("utf-8-sig").replace("Service (min)", "Zeit 2")
    heading, *_, new_order = noon.splitlines()
    (tmp_path / "more.csv").write_text(f"{heading}\n{new_order}\n")
    board.load_file("add-orders", tmp_path / "more.csv")
    board.search("Re-plan", seconds=0.2)
    replanned, figures = board.routes(), board.figures()
    listed = {stop for stops in replanned.values() for stop in stops}
    assert "SO-24037" in listed and solved[first][-1] not in listed
    assert "is out of service" in page.text_content("#calls")
    assert "done" in board.chip(solved[first][0]).text_content()

    page.reload()
    page.wait_for_selector("#calls")
    assert (board.routes(), board.figures()) == (replanned, figures)
    assert MARKUP in page.text_content("#routes-column")

    board.go_to("hand-out")
    plan = json.loads(board.download("Download the JSON", tmp_path).read_text())
    assert f"{plan['summary']['cost']:,.2f}" in figures["Cost"]
    assert len(zipfile.ZipFile(board.download("Download the pages", tmp_path)).namelist()) > 2
    assert zipfile.is_zipfile(board.download("Download the workbook", tmp_path))
    assert "<title>morning" in board.download("Download the report", tmp_path).read_text()
    with page.expect_popup() as popup:
        board.press("Print")
    assert "Signature" in popup.value.text_content("table")

    assert page.title() != "run" and board.errors == []
    assert [url for url in board.urls if not url.removeprefix("blob:").startswith(server.url)] == []


def test_the_keyboard_and_the_best_positions_move_a_stop(bakery, browser):
    board = opened(browser, bakery)
    before = board.routes()
    first, second, *_ = used_vehicles(board)
    stop, following, *_ = before[first]

    def press(*keys):
        for key in keys:  # without waiting in between, as a quick typist would
            board.page.keyboard.press(key)
        board.settle()
        return board.routes()

    board.chip(stop).focus()
    assert press("Shift+ArrowRight", "Shift+ArrowRight")[first][2] == stop
    assert press("Shift+ArrowLeft")[first][:2] == [following, stop]
    assert stop in press("Shift+ArrowDown")[second]
    assert press("Delete")[None] == [stop]
    press("Enter")
    board.page.click(".position")
    board.settle()
    assert board.routes()[None] == [] and board.figures()["Rules broken"] == "None"
    assert press(*["Control+z"] * 6) == before
    assert board.errors == []


def test_two_windows_do_not_overwrite_each_other(bakery, browser):
    one, other = opened(browser, bakery), opened(browser, bakery)
    vehicle = used_vehicles(one)[0]
    first_stop, second_stop, *_ = one.routes()[vehicle]
    other.page.evaluate("isPolling = true")  # so that it misses the change
    one.drag(first_stop, one.lane(None))
    other.drag(second_stop, other.lane(None))
    assert "another window" in other.page.text_content("#banner")
    assert other.routes() == one.routes()
    other.press("Undo")
    one.page.wait_for_selector("#unserved .chip", state="detached")  # it follows by itself


def test_an_error_appears_beside_its_cause(bakery, browser):
    board = opened(browser, bakery)
    board.type_in("#now", "soon")
    assert "Write it like 06:00" in board.page.text_content("#time-row .error")
    board.type_in("#now", "9:00")
    vehicle = used_vehicles(board)[0]
    board.drag(board.routes()[vehicle][0], board.lane(None))
    assert "Re-plan first" in board.lane(None).text_content()
    board.press("Undo")


@pytest.mark.long
def test_the_page_asks_for_the_token(browser, tmp_path):
    with RunningServer(tmp_path / "server", *BAKERY, "--token", TOKEN) as server:
        assert server.get("/board/days").status_code == 401
        board = BoardWindow(browser, server.board_url)
        for token in "wrong", TOKEN:
            board.page.fill("#token", token)
            board.page.get_by_role("button", name="Continue", exact=True).click()
        board.page.wait_for_selector("#import-state.good")
        stops = jaxvrp.read(BAKERY[0], capacity=120, speed=30).customers
        assert f"{stops} stops" in board.page.text_content("#import-state")
