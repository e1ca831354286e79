import dataclasses

import pytest

import jaxvrp
from jaxvrp.algorithms.ladder import fleet_reduction


@pytest.mark.parametrize(("route_size", "ejects"), [(6, True), (40, False)])
def test_only_short_routes_get_an_ejection_search(route_size, ejects, monkeypatch):
    at_once = dataclasses.replace(fleet_reduction.REDUCTION, ejections_from=0)
    monkeypatch.setattr(fleet_reduction, "REDUCTION", at_once)
    called = set()
    for name in "_with_ejections", "_annealed":
        method = getattr(fleet_reduction, name)

        def noted(*arguments, name=name, method=method):
            called.add(name)
            return method(*arguments)

        monkeypatch.setattr(fleet_reduction, name, noted)
    day = jaxvrp.generate(160, "random", route_size=route_size, window=0.05)
    jaxvrp.solve(day, only="fewest", max_evaluations=10_000)
    assert called == {"_with_ejections" if ejects else "_annealed"}
