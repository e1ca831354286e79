"""Kernels that leave out rule families. All other tests share the kernel that has every family."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxvrp
from tests.fleet import judge

ROOT = Path(__file__).parents[2]
SOLVE = """
import json, sys
from tests.host.test_fleet_variants import solved
print(json.dumps([solved(rules) for rules in json.loads(sys.argv[1])]))
"""


def solved(rules):
    day = judge.random_day(2, [*rules, "partial"], 25)
    result = jaxvrp.solve(day.instance, max_evaluations=5000, threads=1)
    return [[list(route) for route in plan.routes] for plan in result.front]


@pytest.mark.long
def test_a_lean_kernel_gives_the_same_plans_and_serves_days_with_fewer_families(tmp_path):
    days = [["lunch", "costs", "day", "reloads"], ["skills", "loads"]]
    printed = subprocess.check_output(
        [sys.executable, "-c", SOLVE, json.dumps(days)],
        cwd=ROOT,
        env=os.environ | {"JAXVRP_CACHE": str(tmp_path)},
    )
    assert json.loads(printed) == [solved(rules) for rules in days]
    (variant,) = tmp_path.glob("numba/fleet.annealing-*/without*")
    assert len(variant.name.split("-")[1:]) == 7  # all optional families but reloads
