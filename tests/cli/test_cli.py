import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import jaxvrp

DATA = Path(__file__).parents[2] / "data"
SEARCH = [DATA / "clustered-50.txt", "--algorithm", "moead", "--set", "local_search=false"]


def start(*arguments, **environment):
    line = [sys.executable, "-m", "jaxvrp", "solve", *map(str, arguments)]
    return subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    )


def wait_for_a_generation(process, checkpoint):
    while not (checkpoint.exists() and b'"generations": 0' not in checkpoint.read_bytes()):
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)


def test_solve_check_and_export(run):
    status, out, err = run(
        "solve", "tiny", "--out", "front.json", "--vehicle-cost", 5, "--report", "r.html"
    )
    rows = [line.split() for line in out.splitlines()[2:]]
    assert (status, rows) == (
        0,
        [["1", "60.00", "+20.00", "(+50.0%)", "65.00"], ["2", "40.00", "50.00", "cheapest"]],
    )
    assert "Read Solomon: 3 customers" in err and "meets the lower bound" in err
    assert run("check", "tiny", "front.json")[0] == 0
    assert run("export", "front.json", "plan.sol", "--vehicles", 2)[0] == 0
    assert run("check", "tiny", "plan.sol")[:2] == (
        0,
        "plan 1: feasible, 2 vehicles, distance 40.00\n",
    )
    assert run("solve", "tiny", "--initial", "plan.sol", "--quiet")[::2] == (0, "")
    assert Path("r.html").exists()


def test_from_the_spreadsheet_to_a_schedule(run):
    options = (
        "--capacity 120 --speed 30 --max-evaluations 5000 --export plan.csv --column demand=Crates"
    )
    assert run("solve", DATA / "deliveries.csv", *options.split())[0] == 0
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert sum("Kiosk" in row["Name"] for row in rows) == 8


def test_check_lists_every_violation_and_misstatement(run):
    plans = [{"routes": [[3, 1]]}, {"vehicles": 1, "distance": 59, "routes": [[1, 2, 3]]}]
    Path("front.json").write_text(json.dumps({"front": plans}))
    status, out, _ = run("check", "tiny", "front.json")
    assert status == 1
    assert all(
        words in out
        for words in ["customer 1 at 50, 40 late", "customer 2 is not served", "59, not 60"]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("nowhere.txt", "there is no file nowhere.txt"),
        ("tiny --algorithm lader", "did you mean 'ladder'"),
        ("tiny --algorithm moead --set mutation=2", "mutation must be a number from 0 to 1, not 2"),
        ("tiny --capacity 0.5", "needs 1 units"),
        ("tiny --out missing/front.json", "cannot write missing/front.json"),
        ("tiny --checkpoint .", "it is a folder"),
        ("tiny --out tiny", "already an input"),
        ("tiny --export map.geojson", "needs latitude and longitude"),
        ("tiny --column demand", "ROLE=NAME"),
        ("tiny --seed x", "Invalid value for '--seed'"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(run, arguments, words):
    status, out, err = run("solve", *arguments.split())
    assert (status, out, err.lower().count("error:")) == (2, "", 1)
    assert words in err


def test_nothing_found_is_status_1(run):
    Path("heavy").write_text("id,x,y,demand\nd,0,0,0\na,1,0,6\nb,2,0,6\nc,3,0,6\n")
    status, out, err = run("solve", "heavy", "--capacity", 10, "--vehicles", 2, "--quiet")
    assert (status, out) == (1, "")
    assert "smallest fleet found was 3" in err


def test_ids_stay_text_in_the_terminal(run):
    Path("stops").write_text("id,x,y,demand\n[red]\x1b[2J,0,0,0\n[/]\x07,1,0,6\n")
    _, _, err = run("solve", "stops", "--capacity", 5)
    assert r"[red]\x1b[2J" in err and r"[/]\x07" in err and "\x1b" not in err


def test_bench(run):
    status, out, _ = run(
        "bench", "tiny", "--algorithm", "ladder", "--seeds", 1, "--out", "s", "--csv", "s/runs.csv"
    )
    assert status == 0 and "1.00 / 60.00" in out
    assert len(Path("s/runs.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.long
def test_a_signal_ends_the_search_and_the_front_is_written(tmp_path, number):
    out, checkpoint = tmp_path / "front.json", tmp_path / "run"
    process = start(*SEARCH, "--time-limit", 50, "--out", out, "--checkpoint", checkpoint)
    wait_for_a_generation(process, checkpoint)
    process.send_signal(number)
    table, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and "Vehicles" in table and "Traceback" not in errors
    assert jaxvrp.Result.load(out).interrupted


@pytest.mark.long
def test_after_kill_9_a_run_ends_as_an_unbroken_one(tmp_path):
    checkpoint, algorithm = tmp_path / "run", jaxvrp.MOEAD(local_search=False)
    program = (
        "import os, jaxvrp.run\n"
        "jaxvrp.run.CHECKPOINT_EVERY = 0\n"
        f"jaxvrp.solve({str(SEARCH[0])!r}, jaxvrp.{algorithm!r}, max_evaluations=9000, "
        f"checkpoint={str(checkpoint)!r}, callback=lambda p: p.generation == 9 and "
        "os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == -9
    seen = []
    resumed = jaxvrp.solve(
        SEARCH[0], algorithm, max_evaluations=9000, checkpoint=checkpoint, callback=seen.append
    )
    assert seen[0].generation == 10
    assert resumed.front == jaxvrp.solve(SEARCH[0], algorithm, max_evaluations=9000).front


@pytest.mark.long
def test_it_runs_with_nowhere_to_cache_and_says_that_it_compiles():
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "JAXVRP_CACHE"], os.devnull)
    process = start(*SEARCH, "--max-evaluations", 100, **nowhere)
    table, errors = process.communicate()
    assert process.returncode == 0 and "Vehicles" in table and "Compiling kernels" in errors


def test_profile_prints_a_table_recommends_and_draws(run, steady_clock):
    sweep = (
        "--populations",
        "24,999999999",
        "--time-limit",
        0.3,
        "--plot",
        "p.png",
        "--csv",
        "p.csv",
    )
    status, out, err = run("profile", *SEARCH, "--customers", 12, *sweep)
    assert status == 0 and "Evaluations/s" in out and out.count("take a population of 24") == 2
    assert "refused: population=999,999,999 on 50 customers needs about" in err
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("p.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--populations", "1,000"], "takes whole numbers above 0"),
        (["--plot", "p.txt"], "end its name in .png"),
        (["tiny", "--csv", "tiny"], "already an input"),
    ],
)
def test_profile_refuses_before_it_measures(run, options, words):
    status, out, err = run("profile", *options)
    assert (status, out) == (2, "") and words in err


def test_version_and_help(run):
    assert run("--version")[:2] == (0, f"jaxvrp {jaxvrp.__version__}\n")
    for command in "solve", "inspect", "check", "export", "bench", "profile":
        status, out, _ = run(command, "-h")
        assert status == 0 and "Usage" in out and "{" not in out and "list[" not in out


@pytest.mark.parametrize(("plan", "routes"), [("fewest", 1), ("cheapest", 2), (1, 1), (4, 2)])
def test_solve_and_export_choose_the_same_plan(run, plan, routes):
    run("solve", "tiny", "--out", "front.json", "--export", "a.sol", "--plan", plan)
    run("export", "front.json", "b.sol", "--plan", plan)
    assert Path("a.sol").read_text() == Path("b.sol").read_text()
    assert Path("a.sol").read_text().count("Route") == routes
    assert run("solve", "tiny", "--plan", "best")[0] == 2


def test_a_plain_search_with_warm_caches_loads_nothing_that_it_does_not_use():
    unused = {"optax", "chex", "scipy.linalg", "jaxvrp.host.fleet", "jaxvrp.cluster.archipelago"}
    code = "import sys\nfrom jaxvrp.cli import main\ntry: main()\nfinally: print(*sys.modules)"
    day = Path(__file__).parents[2] / "data/demo.txt"
    line = [sys.executable, "-c", code, "solve", day, "--max-evaluations", "5000"]
    for _ in range(2):
        loaded = subprocess.check_output(line, text=True).split()
    assert "jaxvrp.host.chain.annealing" in loaded and not unused.intersection(loaded)


def test_inspect_shows_what_was_understood_without_loading_jax(tmp_path):
    (day := tmp_path / "day.csv").write_text("id,lat,lon,Peso (kg)\ndepot,50,8,0\nB,0,0,4\n")
    code = "import sys\nfrom jaxvrp.cli import main\ntry: main()\n"
    code += "finally: assert 'jax' not in sys.modules"
    ended = subprocess.run(
        [sys.executable, "-c", code, "inspect", day], capture_output=True, text=True
    )
    rows = [line.split() for line in ended.stdout.splitlines()]
    assert ended.returncode == 0 and ["Peso", "(kg)", "demand", "kg"] in rows
    assert ["B", "0,", "0", "4", "kg"] in rows
    assert "warning: customer B is at latitude 0" in ended.stderr and "--capacity" in ended.stderr
    assert "no travel times yet" in ended.stdout and "--speed" in ended.stderr


DAY = DATA / "day/morning.csv", "--fleet", DATA / "day/vehicles.csv", "--speed", 28, "--partial"


def test_inspect_fits_a_terminal_in_the_planners_units(run):
    status, out, _ = run("inspect", *DAY)
    assert status == 0 and max(map(len, out.splitlines())) <= 80
    assert "8 h 00 min" in out and "24 an hour" in out


def test_on_a_terminal_a_doubt_is_a_question_whose_answer_can_be_saved(run, monkeypatch):
    Path("day.csv").write_text("id,x,y,demand,asti\ndepot,0,0,0,\nA,3,4,1,00:04\n")
    status, _, err = run("solve", "day.csv", "--capacity", 1)
    assert status == 2 and "--column ROLE=asti" in err
    typed = io.StringIO("1\nanswers.toml\n")
    for stream in typed, sys.stderr:
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stdin", typed)
    status, _, err = run("inspect", "day.csv", "--capacity", 1)
    assert status == 2 and "1. due" in err and "00:04" in err.partition("error")[2]
    assert jaxvrp.read("day.csv", capacity=1, columns="answers.toml").due[1] == 4
