"""When fleet reduction turns from annealing to the ejection search."""

import dataclasses
from unittest import mock

import pytest

import jaxvrp
from jaxvrp.algorithms.ladder import fleet_reduction


@pytest.mark.parametrize(("route_size", "ejects"), [(6, True), (40, False)])
def test_only_short_routes_get_an_ejection_search(route_size, ejects, monkeypatch):
    at_once = dataclasses.replace(fleet_reduction.REDUCTION, steps_before_ejections=0)
    ejection_search = mock.Mock(wraps=fleet_reduction._run_ejection_search)
    annealing = mock.Mock(wraps=fleet_reduction._run_annealing)
    monkeypatch.setattr(fleet_reduction, "REDUCTION", at_once)
    monkeypatch.setattr(fleet_reduction, "_run_ejection_search", ejection_search)
    monkeypatch.setattr(fleet_reduction, "_run_annealing", annealing)

    instance = jaxvrp.generate(160, "random", route_size=route_size, window=0.05)
    jaxvrp.solve(instance, only="fewest", max_evaluations=10_000)
    assert ejection_search.called == ejects
    assert annealing.called != ejects
