"""How a result with chosen objectives shows itself, and how its plans are named."""

import dataclasses

import pytest

import jaxvrp
from jaxvrp.report.objective_table import describe_constant_objectives


def test_only_a_front_of_chosen_objectives_has_a_short_repr(five, morning):
    assert len(repr(five)) < 1000 and f"front=<{len(five.front)} plans for" in repr(five)
    assert repr(morning).startswith(f"Result(front={morning.front!r}, stop_reason=")


def test_an_objective_stands_for_its_name(oddly_named):
    name = list(oddly_named.plan().objectives)[1]
    objective = jaxvrp.Objective(name, max)
    lightest = oddly_named.plan(least=name)
    assert oddly_named.plan(least=objective) is lightest
    assert oddly_named.plan(at_most={objective: lightest.objectives[name]}) is lightest
    with pytest.raises(jaxvrp.InputError, match="two bounds"):
        oddly_named.plan(at_most={objective: 1, name: 2})


def test_an_objective_that_does_not_vary_is_named(five):
    plan = five.plan()
    longer = plan.objectives | {"distance": plan.distance + 1}
    front = [plan, dataclasses.replace(plan, objective_values=longer)]
    sentences = describe_constant_objectives(front, five.stops)
    assert len(sentences) == 4 and sentences[0] == f"Vehicles: every plan has {plan.vehicles}."


def test_a_schedule_in_seconds_has_true_ticks_and_a_unit(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("id,x,y,demand,ready,due\ndepot,0,0,0,0,30000\nA,9000,0,1,0,30000\n")
    instance = jaxvrp.read(path, capacity=1, time_unit="s")
    ax = jaxvrp.plot.schedule(jaxvrp.solve(instance, max_evaluations=100))
    assert ax.get_xlabel() == "Time (seconds)"
    assert [float(label.get_text()) for label in ax.get_xticklabels()] == list(ax.get_xticks())
