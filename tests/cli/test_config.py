import io
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ORDERS = "id,x,y,blorp\ndepot,0,0,0\nA,3,4,2\nB,6,8,2\n"
MAPPING = '[stops]\nblorp = "demand"\n'


@pytest.fixture
def configured(run):
    """Return `run` with the text of a file of options, in another folder, as its first argument."""
    Path("orders.csv").write_text(ORDERS)
    Path("settings").mkdir()

    def configured(text, *arguments):
        Path("settings/options.toml").write_text(text)
        return run(*arguments, "--config", "settings/options.toml")

    return configured


def test_one_file_serves_several_commands(configured):
    Path("settings/vans.csv").write_text("vehicle,capacity,count\nTricycle,4,2\n")
    text = (
        'fleet = "vans.csv"\nvehicles = 2\nseed = 3\nplan = "cheapest"\n[replan]\nnow = 10:30:00\n'
    )
    text += MAPPING
    assert "2 Tricycle" in configured(text, "inspect", "orders.csv")[1]
    text = text.replace('fleet = "vans.csv"', "capacity = 4") + '[solve]\nout = "result.json"\n'
    assert configured(text, "solve", "orders.csv")[0] == 0
    assert configured(text, "check", "orders.csv", "settings/result.json")[0] == 0
    assert configured(text, "export", "settings/result.json", "a.sol")[0] == 0


def test_the_command_line_overrides_a_section_and_that_the_top(configured):
    text = 'export = ["a.sol", "b.sol"]\nquiet = true\ncapacity = 1\n[solve]\ncapacity = 2\n'
    text += MAPPING
    status, _, err = configured(text, "solve", "orders.csv")
    assert (status, err) == (0, "") and Path("settings/b.sol").read_text().count("Route") == 2
    Path("settings/a.sol").unlink()
    overrides = "--capacity", 4, "--export", "c.sol", "--unset", "quiet"
    assert "Wrote c.sol" in configured(text, "solve", "orders.csv", *overrides)[2]
    assert Path("c.sol").read_text().count("Route") == 1 and not Path("settings/a.sol").exists()


def test_the_mapping_can_be_replaced_or_dropped(configured):
    Path("other.toml").write_text('[stops]\nblorp = "pickup"\n')
    text = MAPPING.replace("stops", "columns.stops")
    for overrides, role in [
        ([], "demand"),
        (["--columns", "other.toml"], "pickup"),
    ]:
        _, mapping, _ = configured(text, "inspect", "orders.csv", "--save-columns", "-", *overrides)
        assert role in str(tomllib.loads(mapping)["stops"]["blorp"])
    assert configured(text, "inspect", "orders.csv")[0] == 0
    assert configured(text, "inspect", "orders.csv", "--unset", "columns")[0] == 2


def test_the_types_of_toml_mean_what_the_texts_do(configured, run):
    Path("days.csv").write_text(
        "id,lat,lon,demand,date,from,until\n"
        "A,52.1,5.1,1,2026-03-02,08:00,12:00\nB,52.2,5.1,1,2026-03-03,08:00,12:00\n"
    )
    text = "date = 2026-03-03\nmax-day = 07:30:00\ndepot = [52.0, 5.0]\nspeed = 30\ncapacity = 5"
    options = "--date 2026-03-03 --max-day 7h30 --depot 52.0,5.0 --speed 30 --capacity 5"
    expected = run("inspect", "days.csv", *options.split())
    assert expected[0] == 0 and configured(text, "inspect", "days.csv") == expected


def test_a_sheet_is_not_taken_for_a_file(configured):
    workbook = ROOT / "data/fleet.xlsx"
    assert configured('fleet = "Vehicles"\nspeed = 30', "inspect", workbook)[0] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sped = 30", "unknown key 'sped'; did you mean 'speed'?"),
        ("time_limit = 3", "did you mean 'time-limit'?"),
        ("[solv]\nseed = 1", "unknown section 'solv'; did you mean 'solve'?"),
        ("[solve]\nnow = 10:00:00", "[solve]: unknown key 'now'"),
        ('speed = "30"', "speed must be a number without quotes, not '30'"),
        ("speed = true", "speed must be a number, not true"),
        ("seed = 1.5", "seed must be a whole number, not 1.5"),
        ("partial = 1", "partial must be true or false, not 1"),
        ("fleet = 3", "fleet must be a text in quotes, not 3"),
        ('fleet = ""', "fleet must be a path"),
        ("date = 10:00:00", "date must be a text in quotes"),
        ("speed = [1, 2]", "speed must be a number, not a list"),
        ('config = "other.toml"', "unknown key 'config'"),
        ("speed 30", "is not valid TOML"),
        ('[stops]\nblorp = "demnd"', "did you mean 'demand'?"),
        ('columns = "a.toml"\n' + MAPPING, "holds a mapping, and names another"),
        ('save-columns = "options.toml"', "is the --config file"),
    ],
)
def test_a_faulty_file_is_refused(configured, text, message):
    status, _, err = configured(text, "inspect", "orders.csv")
    assert status == 2 and message in err and "settings/options.toml" in err


def test_misuse_on_the_command_line_is_refused(configured, run):
    assert "--config file" in configured("", "solve", "tiny", "--out", "settings/options.toml")[2]
    assert "did you mean 'partial'" in configured("", "solve", "tiny", "--unset", "parital")[2]
    assert "given 2 times" in configured("", "solve", "tiny", "--config", "other.toml")[2]
    assert "add --config" in run("solve", "tiny", "--unset", "partial")[2]
    assert "cannot read absent.toml" in run("solve", "tiny", "--config", "absent.toml")[2]
    assert run("solve", "--config", "absent.toml", "--help")[0] == 0


def test_the_file_may_come_from_standard_input(configured, run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(MAPPING.encode())))
    assert run("inspect", "orders.csv", "--config", "-")[0] == 0


def test_the_manual_shows_the_example_as_it_is():
    page = (ROOT / "docs/commands.md").read_text("utf-8")
    shown = page.partition("```toml\n")[2].partition("```")[0]
    assert tomllib.loads(shown) == tomllib.loads((ROOT / "data/day/options.toml").read_text())
