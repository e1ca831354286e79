"""The front of the longest working day against cost."""

import itertools
import json
from collections import Counter

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from tests.cli.conftest import run  # noqa: F401
from tests.fleet import judge

CROSS = "id,x,y,demand,from,until\ndepot,0,0,0,06:00,20:00\n"
CROSS += "A,30,0,1,,\nB,30,40,1,,\nC,0,40,1,,\n"


def partitions(rows):
    """Yield every way to arrange the rows into ordered routes. A stop may also be left out."""
    if not rows:
        yield []
        return
    for plan in partitions(rows[1:]):
        yield from (plan, [*plan, [rows[0]]])
        for index, route in enumerate(plan):
            for at in range(len(route) + 1):
                yield [*plan[:index], [*route[:at], rows[0], *route[at:]], *plan[index + 1 :]]


def ways_to_drive(day, order):
    """Yield (vehicle type, cost, working day) for each feasible way to serve stops in an order."""
    for index, vehicle in enumerate(day.fleet):
        for route in judge.routes_through(order, vehicle):
            cost, working_day = judge.cost_and_day(day, vehicle, route)
            if np.isfinite(cost):
                yield index, cost, working_day


def enumerated(day):
    """Return the front of (longest day, cost), found by trying every plan."""
    found = []
    for plan in filter(None, partitions(list(day.rows))):
        for choices in itertools.product(*(ways_to_drive(day, order) for order in plan)):
            types, costs, days = zip(*choices, strict=True)
            enough = all(used <= day.fleet[index].count for index, used in Counter(types).items())
            if enough and (rank := judge._rank(day, set().union(*plan), sum(costs))):
                found.append((rank[:2], max(days), rank[2]))
    front = []
    for shortfall, longest, cost in sorted(found):
        if shortfall == min(found)[0] and (not front or cost < front[-1][1] - 1e-6):
            front.append((longest, cost))
    return front


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.long
def test_a_tiny_front_is_that_of_enumeration(seed):
    mixes = [
        ["costs", "speed"],
        ["windows", "depots"],
        ["partial", "skills"],
        ["breaks", "reloads"],
    ]
    day = judge.random_day(seed, mixes[seed % 4], customers=4)
    try:
        result = jaxvrp.solve(day.instance, trade="day")
    except jaxvrp.InfeasibleError:
        assert not enumerated(day)
        return
    expected = np.reshape(enumerated(day), (-1, 2))
    assert result.stop_reason == "optimal"
    assert np.reshape(result.points, (-1, 2)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("rules", [None, ["depots", "costs", "speed", "partial", "breaks"]])
def test_a_larger_front_is_sound_repeats_and_resumes(rules, tmp_path):
    day = judge.random_day(4, rules, 30) if rules else None
    instance = day.instance if day else jaxvrp.generate(40, route_size=20, window=1)
    options = {"trade": "day", "max_evaluations": 40_000}
    whole = jaxvrp.solve(instance, **options, threads=1)
    days, costs = np.transpose(whole.points)
    assert (np.diff(days) > 0).all() and (np.diff(costs) < 0).all() and whole.evaluations <= 40_000
    assert day or len(days) == 8
    for plan in whole.front:
        verdict = jaxvrp.check(instance, plan)
        assert verdict.feasible and verdict.cost == pytest.approx(plan.cost)
    if not day:
        cheapest = jaxvrp.solve(instance, max_evaluations=40_000).front[-1]
        assert costs[-1] < 1.02 * cheapest.cost and days[0] < 0.8 * cheapest.longest_day
    options["checkpoint"] = tmp_path / "run"
    part = jaxvrp.solve(instance, **options, callback=lambda now: now.generation == 9)
    assert part.evaluations < whole.evaluations
    assert jaxvrp.solve(instance, **options, threads=3).front == whole.front
    with pytest.raises(InputError, match="another instance"):
        jaxvrp.solve(instance, **options | {"trade": "fleet"})


def test_the_price_of_a_shorter_day_from_table_to_export(run, saved, tmp_path):  # noqa: F811
    reading = [saved(CROSS), "--capacity", 9]
    out = tmp_path / "front.json"
    table = run("solve", *reading, "--trade", "day", "--out", out)[1]
    assert "1 h 40 min" in table and "+100.00 (+71.4%)" in table
    stored = json.loads(out.read_text())["front"]
    front = [(100, 240), (120, 180), (140, 140)]
    assert [(plan["longest_day"], plan["cost"]) for plan in stored] == front
    result = jaxvrp.Result.load(out)
    assert (result.trade, result.points) == ("day", front)
    for choice, cost in ("day=2h10min", 180), ("day=2:00", 180), ("shortest", 240), ("fewest", 140):
        run("export", out, tmp_path / "plan.sol", "--plan", choice)
        assert (tmp_path / "plan.sol").read_text().endswith(f"Cost {cost}.0\n")
    assert run("check", reading[0], out, *reading[1:])[0] == 0
    with pytest.raises(InputError, match="the shortest is 100"):
        result.plan(max_day=99)
    assert jaxvrp.plot.front(result).lines[0].get_xdata().tolist()[1] == 2


def test_what_cannot_trade_the_day():
    with pytest.raises(InputError, match=r"a trade-off with the longest day.*; use ladder"):
        jaxvrp.solve(jaxvrp.generate(5), "moead", trade="day")
    with pytest.raises(InputError, match="did you mean 'day'"):
        jaxvrp.solve(jaxvrp.generate(5), trade="days")
