"""The board's days, through the routes that its page calls."""

import io
import random
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from jaxvrp.cli import build_app
from scripts.helpers.service import BoardClient, RunningServer

READING = [
    *("--fleet", "data/day/vehicles.csv", "--speed", "28", "--partial"),
    *("--late-cost", "0.5", "--max-late", "20min"),
]
ORDERS = "data/day/morning.csv"
STORED_DAYS = Path(__file__).parents[2] / "stored" / "board-1"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board") / "server"
    with RunningServer(folder, ORDERS, *READING, "--no-warm-up") as server:
        yield server
    assert "Traceback" not in server.log.read_text()


@pytest.fixture
def board(server):
    board = BoardClient(server)
    while board.day["canUndo"]:  # an earlier test may have cancelled orders
        board.act(type="undo")
    board.solve(seconds=0.2)
    return board


def figures_of(view):
    figures = {figure["label"]: figure["text"] for figure in view["headline"]}
    return {
        "vehicles": int(figures["Vehicles"]),
        "cost": float(re.sub(r"[^\d.]", "", figures["Cost"])),
        "distance": pytest.approx(float(figures["Distance"].split()[0]), abs=0.056),
        "is_feasible": view["violationCount"] == 0,
    }


def figures_by_check(board, path):
    answer = board.server.get(f"{board.path}/hand-out", params={"suffix": "".join(path.suffixes)})
    path.write_bytes(answer.content)
    output = CliRunner().invoke(
        build_app(["check", "solve"]), ["check", ORDERS, str(path), *READING]
    )
    verdict = re.search(r"(\w+), (\d+) vehicles, distance ([\d.]+), cost ([\d.]+)", output.stdout)
    status, vehicles, distance, cost = verdict.groups()
    return {
        "vehicles": int(vehicles),
        "cost": float(cost),
        "distance": float(distance),
        "is_feasible": status == "feasible",
    }


def random_edit(board, rng):
    view = board.view()
    lane = rng.choice([lane for lane in view["lanes"] if not lane["isGone"]])
    stop = rng.choice(view["stops"]["cards"][view["stops"]["depots"] :])["id"]
    index = rng.randint(0, lane["length"])
    move = {"type": "move", "stop": stop, "vehicle": lane["name"], "index": index}
    others = [
        move | {"index": None},
        move | {"vehicle": None, "index": None},
        {"type": "add-reload", "vehicle": lane["name"], "index": index},
        {"type": "undo"},
        {"type": "redo"},
    ]
    return rng.choice([move] * 3 + others)


@pytest.mark.parametrize("now", ["", "08:30"])
def test_the_figures_after_random_edits_are_those_of_check(board, now, tmp_path):
    rng = random.Random(now)
    if now:
        board.act(type="time", now=now)
        board.replan(seconds=0.1)
    costs = set()
    for step in range(60):
        answer = board.try_to(**random_edit(board, rng))
        assert answer.status_code in (200, 400), answer.text
        if step % 4 == 0:
            figures = figures_of(board.view())
            path = tmp_path / rng.choice(["day.xlsx", "day.csv", "day.plan.json"])
            assert figures_by_check(board, path) == figures
            costs.add(figures["cost"])
    assert len(costs) > 3


def test_a_change_from_an_outdated_page_is_refused(board):
    stale = BoardClient(board.server)
    board.act(type="rename", name="Monday")
    assert stale.try_to(type="rename", name="Tuesday").status_code == 409
    assert BoardClient(board.server).day["name"] == "Monday"


def test_a_setup_can_name_no_file(board):
    setup = board.day["setup"]
    outside = {"orders": {"name": "x", "digest": "../../../lock"}}
    assert board.try_to(type="setup", files=outside).status_code == 400
    existing = str(Path("data/day/vehicles.csv").resolve())
    for keyword in "fleet", "columns", "roads", "distance_matrix":
        board.act(type="setup", **setup | {"options": setup["options"] | {keyword: existing}})
        assert not board.server.get(f"{board.path}/import").json()["ready"]
    board.act(type="setup", **setup)


def test_a_sheets_name_is_never_opened_as_a_path(board):
    setup = board.day["setup"]
    book = openpyxl.load_workbook("data/fleet.xlsx")
    title = str(Path("data/day/vehicles.csv").resolve())
    sheet = book.create_sheet()
    sheet.append(["Notes"])
    vars(sheet)["_WorkbookChild__title"] = title  # openpyxl would refuse to write such a name
    book.save(content := io.BytesIO())
    orders = board.server.post(f"{board.path}/files", data=content.getvalue()).json()
    for slot in "fleet", "distance_matrix":
        files = {"orders": orders | {"name": "day.xlsx"}, slot: orders | {"name": title}}
        board.act(type="setup", files=files, options={"speed": 30})
        assert "Sprinter" not in board.server.get(f"{board.path}/import").text
    board.act(type="setup", **setup)


def test_a_cancelled_order_can_be_restored_after_a_replan(board):
    def stop_ids():
        return {card["id"] for card in board.view()["stops"]["cards"]}

    all_ids = stop_ids()
    board.act(type="cancel", stop="SO-24001", on=True)
    board.replan(seconds=0.1)
    assert all_ids - stop_ids() == {"SO-24001"}
    board.solve(seconds=0.1)  # a fresh solve keeps the cancellation too
    assert all_ids - stop_ids() == {"SO-24001"} and not board.day["isSolveOutdated"]
    board.act(type="restore", stop="SO-24001")
    board.replan(seconds=0.1)
    assert stop_ids() == all_ids


def test_a_replan_applies_a_changed_import_and_a_draft_lists_no_changes(board):
    setup = board.day["setup"]
    [first_lane, *_] = [lane for lane in board.view()["lanes"] if lane["chips"]]
    board.act(type="gone", vehicle=first_lane["name"], on=True)
    board.act(type="setup", **setup | {"options": setup["options"] | {"currency": "EUR"}})
    assert board.day["isPlanOutdated"]
    board.replan(seconds=0.1)
    assert "€" in board.view()["headline"][2]["text"] and not board.day["isPlanOutdated"]
    assert "Changed" not in board.server.get(f"{board.path}/hand-out?suffix=print").text
    board.act(type="setup", **setup)


def test_calls_stay_open_until_they_are_made_and_a_late_cancellation_is_pointed_out(board):
    view = board.view()
    lane = max(view["lanes"], key=lambda lane: lane["length"])
    first, *_, last = (chip for chip in lane["chips"] if chip["kind"] == "stop")
    served, cancelled = (view["stops"]["cards"][chip["row"]]["id"] for chip in (first, last))
    hours, minutes = map(int, first["time"].split(":"))
    board.act(type="time", now=f"{hours + 1}.{minutes:02}")
    for stop in served, cancelled:
        board.act(type="cancel", stop=stop, on=True)
    board.replan(seconds=0.1)
    assert any(f"{served} came too late" in note for note in board.day["version"]["notes"])
    board.replan(seconds=0.1)
    assert f"Drops {cancelled}" in str(board.day["version"]["earlier_calls"])
    board.act(type="called")
    board.replan(seconds=0.1)
    assert board.day["version"]["earlier_calls"] == []


def test_a_replan_whose_result_is_lost_leaves_the_day_usable(board):
    board.act(type="replan", seconds=0.1)
    job = board.server.ended_job(board.day["replan"]["id"])
    (board.server.folder / "jobs" / job["id"] / "result.json").unlink()
    with pytest.raises(RuntimeError, match="could not be used"):
        board.await_replan()
    board.act(type="move", stop="SO-24001", vehicle=None)


def test_a_new_day_takes_over_all_but_the_orders(board):
    server = board.server
    day_id = server.post("/board/days", params={"like": board.day["id"]}).json()["id"]
    setup = server.get(f"/board/days/{day_id}").json()["setup"]
    assert list(setup["files"]) == ["fleet"]
    assert setup["options"] == board.day["setup"]["options"]
    assert server.request("DELETE", f"/board/days/{day_id}").status_code == 204
    assert [day["id"] for day in server.get("/board/days").json()] == [board.day["id"]]


@pytest.mark.long
def test_a_restart_loses_nothing_even_during_a_replan(board):
    server = board.server
    solved = board.view()
    stop = solved["stops"]["cards"][solved["routes"][0]["path"][1]]["id"]
    board.act(type="move", stop=stop, vehicle=None)
    edited = board.view()
    board.act(type="replan", seconds=1)
    server.stop(kills=True)
    server.start()

    board = BoardClient(server)
    board.await_replan()
    assert board.day["version"]["label"].startswith("Optimised")
    for expected in edited, solved:
        board.act(type="undo")
        assert board.view() == expected


def test_days_of_earlier_releases_open(tmp_path):
    shutil.copytree(STORED_DAYS, tmp_path / "server" / "days")
    with RunningServer(tmp_path / "server", "--no-warm-up") as server:
        [day] = server.get("/board/days").json()
        board = BoardClient(server, day["id"])
        assert board.day["version"]["planned_at"] == "10:30"
        served = []
        while board.day["canUndo"]:
            served.append(board.view()["headline"][1]["text"])
            board.act(type="undo")
        assert len(set(served)) > 1
        assert server.get(f"{board.path}/import").json()["ready"]
