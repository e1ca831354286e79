from pathlib import Path

import pytest

FLAG = "--fail-on-unserved"
READING = "--capacity", 2, "--partial"


@pytest.fixture(autouse=True)
def orders(run):
    """Write two orders, each of which fills a vehicle."""
    Path("orders.csv").write_text("id,x,y,demand\ndepot,0,0,0\nA,3,4,2\nB,6,8,2\n")


def test_the_status_is_3_after_everything_is_written(run):
    one_vehicle = *READING, "--vehicles", 1
    assert run("solve", "orders.csv", *one_vehicle)[0] == 0
    status, _, err = run(
        "solve", "orders.csv", *one_vehicle, FLAG, "--out", "a.json", "--export", "a.sol"
    )
    assert status == 3 and "leaves 1 stop unserved" in err and Path("a.sol").exists()
    assert run("export", "a.json", "b.sol", FLAG)[0] == 3 and Path("b.sol").exists()
    assert run("check", "orders.csv", "a.json", *one_vehicle)[0] == 0
    assert run("check", "orders.csv", "a.json", *one_vehicle, FLAG)[0] == 3
    assert run("check", "orders.csv", "a.json", "--capacity", 1, "--partial", FLAG)[0] == 1


def test_only_the_chosen_plan_counts(run):
    two_vehicles = *READING, "--vehicles", 2
    assert run("solve", "orders.csv", *two_vehicles, FLAG, "--out", "a.json")[0] == 0
    assert run("solve", "orders.csv", *two_vehicles, FLAG, "--plan", 1)[0] == 3
    assert run("export", "a.json", FLAG)[0] == 0
    assert run("export", "a.json", FLAG, "--plan", 1)[0] == 3
    status, out, _ = run("check", "orders.csv", "a.json", *two_vehicles, FLAG)
    assert status == 0 and "1 unserved" in out


@pytest.mark.long
@pytest.mark.parametrize(("vehicles", "status"), [(1, 3), (2, 0)])
def test_a_new_plan_is_judged_too(run, vehicles, status):
    options = *READING, "--vehicles", vehicles, FLAG
    run("solve", "orders.csv", *options, "--out", "a.json")
    arguments = "--now", 1, "--max-evaluations", 100, "--out", "b.json"
    assert run("replan", "orders.csv", "a.json", *options, *arguments)[0] == status
    assert run("check", "orders.csv", "b.json", *options)[0] == status
