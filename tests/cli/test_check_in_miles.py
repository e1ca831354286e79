"""`check` says that its distances are in km where the planner otherwise sees miles."""

from pathlib import Path

import pytest

STOPS = "id,lat,lon,demand\ndepot,52.0,5.0,0\nA,52.1,5.0,1\n"


@pytest.mark.parametrize("unit", ["Mile", "km"])
def test_check_names_its_unit_only_if_the_sheets_have_another(run, unit):
    Path("stops.csv").write_text(STOPS)
    Path("fleet.csv").write_text(f"Name,Count,Capacity,Cost per {unit}\nvan,1,5,0.5\n")
    Path("plan.sol").write_text("Route #1: 1\n")
    _, out, notes = run("check", "stops.csv", "plan.sol", "--fleet", "fleet.csv", "--speed", 30)
    assert "distance 22.24" in out
    assert ("check gives distances in km" in notes) == (unit == "Mile")
