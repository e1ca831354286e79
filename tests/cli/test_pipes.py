import io
import json
import os
import pty
import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
import pytest

import jaxvrp

ROOT = Path(__file__).parents[2]
ORDERS = "id,x,y,demand\ndepot,0,0,0\nA,3,4,2\nB,6,8,2\n"
COMMAND = sys.executable, "-c", "import jaxvrp.cli; jaxvrp.cli.main()"


@pytest.fixture
def pipe(run, monkeypatch, tmp_path):
    """Return `run` with standard input as its first argument. No run may leave a trace."""
    Path("orders.csv").write_text(ORDERS)
    temporary_folder = tmp_path / "temporary"
    temporary_folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary_folder))

    def pipe(content, *arguments):
        data = content.encode() if isinstance(content, str) else content
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        status, out, err = run(*arguments)
        assert str(temporary_folder) not in out + err
        assert list(temporary_folder.iterdir()) == []
        assert [*Path().glob("-*"), *Path().glob("standard*")] == []
        return status, out, err

    return pipe


def run_process(*arguments, **streams):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [*COMMAND, *arguments], env=environment, stderr=subprocess.PIPE, timeout=100, **streams
    )


def test_a_result_passes_through_pipes_as_through_files(pipe):
    status, result, err = pipe(ORDERS, "solve", "-", "--capacity", 4, "--out", "-")
    assert status == 0 and json.loads(result)["stops"]["name"] == "standard input"
    _, table, _ = pipe("", "solve", "orders.csv", "--capacity", 4, "--export", "a.csv")
    assert table.strip() and table in err
    status, sheet, _ = pipe(result, "export", "-", "-.csv")
    assert status == 0 and sheet.encode() == Path("a.csv").read_bytes()
    for plan in result, sheet:
        status, out, _ = pipe(plan, "check", "orders.csv", "-", "--capacity", 4)
        assert status == 0 and "feasible, 1 vehicles, distance 20" in out
    status, page, _ = pipe(result, "check", "orders.csv", "-", "--capacity", 4, "--report", "-")
    assert status == 0 and page.lower().startswith("<!doctype html") and "plan 1:" not in page
    assert pipe(result, "solve", "orders.csv", "--capacity", 4, "--initial", "-")[0] == 0


def test_a_bare_dash_exports_the_plan_in_json(pipe):
    _, from_solve, _ = pipe("", "solve", "tiny", "--export", "-", "--out", "result.json")
    _, from_export, _ = pipe("", "export", "result.json", "a.plan.json", "-")
    saved = json.loads(Path("a.plan.json").read_text())
    assert json.loads(from_solve) == json.loads(from_export) == saved


def test_a_workbook_a_matrix_and_a_mapping_come_from_standard_input(pipe):
    workbook = openpyxl.Workbook()
    workbook.active.append(["vehicle", "capacity", "count"])
    workbook.active.append(["Tricycle", 4, 2])
    workbook.save("fleet.xlsx")
    status, out, _ = pipe(Path("fleet.xlsx").read_bytes(), "inspect", "orders.csv", "--fleet", "-")
    assert status == 0 and "2 Tricycle" in out
    matrix = "0,1,2\n1,0,1\n2,1,0\n"
    status, out, _ = pipe(matrix, "inspect", "orders.csv", "--distance-matrix", "-")
    assert status == 0 and "standard input" in out
    _, mapping, _ = pipe(ORDERS, "inspect", "-", "--save-columns", "-")
    renamed = mapping.replace('= "demand"', '= "pickup"')
    assert "pickup" in pipe(renamed, "inspect", "orders.csv", "--columns", "-")[1]


@pytest.mark.parametrize(
    ("content", "command", "message"),
    [
        (ORDERS, "inspect - --fleet -", "FILE and --fleet, but standard input carries only one"),
        (ORDERS, "inspect - --config -", "FILE and --config"),
        ("", "solve tiny --out - --export -.csv", "--out and --export, but standard output"),
        ("", "export result.json - -.csv", "standard output carries only one"),
        ("\n", "inspect -", "standard input is empty"),
        ("", "solve tiny --checkpoint -", "--checkpoint cannot be -"),
        ("", "solve-many tiny --out -", "--out cannot be -"),
        ("", "bench tiny --out -", "--out cannot be -"),
        (ORDERS, "bench - --out study", "cannot read standard input"),
        ("", "solve tiny --export -.cvs", "did you mean '.csv'"),
        (ORDERS.replace("3,4", "3,far"), "inspect -", "error: standard input: "),
        ("capacity\nmuch\n", "inspect orders.csv --fleet -", "error: standard input: the vehicles"),
        ("{", "export -", "standard input is not a whole jaxvrp result"),
    ],
)
def test_misuse_is_refused(pipe, content, command, message):
    status, _, err = pipe(content, *command.split())
    assert status == 2 and message in err


def test_a_file_may_still_be_called_dash(run):
    assert run("solve", "tiny", "--out", "./-")[0] == 0
    result = jaxvrp.Result.load("-")
    Path("-").unlink()
    result.save("-")
    assert run("export", "./-", "a.sol")[0] == 0


def test_real_pipes_and_terminals(run):
    run("solve", "tiny", "--out", "result.json")
    ended = run_process(
        "export", "-", "-.xlsx", input=Path("result.json").read_bytes(), stdout=subprocess.PIPE
    )
    assert ended.returncode == 0 and ended.stdout.startswith(b"PK")
    assert openpyxl.load_workbook(io.BytesIO(ended.stdout)).sheetnames

    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    for outputs in ["-.html", "a.sol"], ["b.sol"]:
        ended = run_process("export", "result.json", *outputs, stdout=writing_end)
        assert ended.returncode == 0 and b"Broken" not in ended.stderr
        assert Path(outputs[-1]).exists()
    os.close(writing_end)

    controller, terminal = pty.openpty()
    ended = run_process("export", "result.json", "-.xlsx", stdout=terminal)
    assert ended.returncode == 2 and b"standard output is a terminal" in ended.stderr
    ended = run_process("inspect", "-", stdin=terminal)
    assert ended.returncode == 2 and b"standard input is a terminal" in ended.stderr
    os.close(controller)
    os.close(terminal)


@pytest.mark.parametrize("name", ["problem", "plan"])
def test_a_schema_is_printed(run, name):
    from jaxvrp.schemas import load_schema

    status, out, _ = run("schema", name)
    assert status == 0 and json.loads(out) == load_schema(name)


def test_an_unknown_schema_is_refused(run):
    status, _, err = run("schema", "plans")
    assert status == 2 and "did you mean 'plan'" in err
