"""Exports and plots of a front of chosen objectives."""

import dataclasses
import io
import json

import numpy as np
import openpyxl
import pandas
import pytest
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import jaxvrp
from jaxvrp import plot
from jaxvrp.cli.plan_choice import parse_plan_choice
from jaxvrp.report.choice import chosen_plan


def drawn(function, *arguments, **options):
    figure = Figure()
    ax = function(*arguments, **options, ax=figure.subplots())
    figure.savefig(io.BytesIO())  # this fails on text that is misread as a formula
    return ax


def seconds(column):
    return pandas.to_timedelta(column).dt.total_seconds()


def test_the_objectives_can_be_recomputed_from_the_schedule(five, tmp_path):
    latest = max(five.front, key=lambda plan: plan.objectives["delay"])
    assert latest.objectives["delay"] > 60
    jaxvrp.export(five, tmp_path / "plan.xlsx", at_most=latest.objectives)
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[0].values
    sheet = pandas.DataFrame(rows, columns=header)
    opening = 6 * 3600
    for prefix, rounding in ("", 1), ("planned ", 60):
        arrival, start = seconds(sheet[f"{prefix}arrival"]), seconds(sheet[f"{prefix}start"])
        assert set(start[sheet["stop"] == 0]) == {opening}
        waits = start - arrival
        delays = (start - seconds(sheet["due"])).clip(lower=0)
        values = {name: 60 * value for name, value in latest.objectives.items()}  # from minutes
        assert arrival.max() - opening == pytest.approx(values["makespan"], abs=rounding)
        assert waits.sum() == pytest.approx(values["waiting"], abs=rounding * sum(waits > 0))
        assert delays.sum() == pytest.approx(values["delay"], abs=rounding * sum(delays > 0))

    jaxvrp.export(five, tmp_path / "plan.csv", at_most=latest.objectives)
    table = pandas.read_csv(tmp_path / "plan.csv")
    assert table["wait"].sum() == pytest.approx(latest.objectives["waiting"], abs=0.1)
    assert table["late"].sum() == pytest.approx(latest.objectives["delay"], abs=0.1)


def test_the_whole_front_is_listed_as_numbers(five, tmp_path):
    jaxvrp.export(five, tmp_path / "all.front.tsv")
    table = pandas.read_csv(tmp_path / "all.front.tsv", sep="\t", index_col="plan")
    assert list(table)[1:3] == ["distance (km)", "makespan (minutes)"]
    np.testing.assert_allclose(table, five.points, rtol=1e-10)

    jaxvrp.export(five, tmp_path / "plan.xlsx", least="waiting")
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Front"].values
    assert header[3] == "Makespan (min)"
    np.testing.assert_allclose([row[1:6] for row in rows], five.points)
    (marked,) = [row for row in rows if row[-1] == "yes"]
    assert marked[4] == min(row[4] for row in rows)


def test_an_ordinary_front_is_listed_too(hostile, tmp_path):
    jaxvrp.export(hostile, tmp_path / "all.front.tsv")
    table = pandas.read_csv(tmp_path / "all.front.tsv", sep="\t", index_col="plan")
    np.testing.assert_allclose(table, hostile.points)


def test_the_other_formats_hold_the_chosen_plan(five, tmp_path):
    plan = five.plan(least="waiting")
    for name in "plan.sol", "plan.geojson", "plan.vroom.json":
        jaxvrp.export(five, tmp_path / name, least="waiting")
    assert f"Cost {plan.distance!r}" in (tmp_path / "plan.sol").read_text()
    summary = json.loads((tmp_path / "plan.vroom.json").read_text())["summary"]
    assert summary["waiting_time"] == pytest.approx(60 * plan.objectives["waiting"], abs=30)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_sheet_serves_replan_and_simulate(five, orders, tmp_path, name):
    plan = five.plan(least="waiting")
    jaxvrp.export(five, tmp_path / name, least="waiting")
    assert jaxvrp.simulate(orders, tmp_path / name, days=50).late_stops == pytest.approx(
        jaxvrp.simulate(orders, plan, days=50).late_stops
    )
    for source in tmp_path / name, plan:
        changed = jaxvrp.replan(orders, source, "09:00", max_evaluations=500)
        new_plan = changed.plan()
        assert not new_plan.faults
        assert new_plan.objectives == {"vehicles": new_plan.vehicles, "distance": new_plan.distance}
        assert "Makespan" not in changed._repr_html_()


def test_an_unmet_bound_names_the_least_value(five):
    least = min(point[2] for point in five.points)
    with pytest.raises(jaxvrp.InputError) as caught:
        five.plan(at_most={"makespan": 60})
    assert f"at most 60 (1 h 00 min); the least is {least:.10g} (9 h" in str(caught.value)


def test_a_notebook_shows_the_notable_plans(five):
    html = five._repr_html_()
    assert 2 < html.count("<tr>") <= 7
    assert f"of the {len(five.front)} plans" in html
    assert "Plan" in dataclasses.replace(five, front=[])._repr_html_()


def test_a_users_name_stays_text(oddly_named, tmp_path):
    name = oddly_named.stops.model.objectives[1]
    assert "<b>" not in oddly_named._repr_html_()
    jaxvrp.export(oddly_named, tmp_path / "all.front.tsv")
    assert list(pandas.read_csv(tmp_path / "all.front.tsv", sep="\t"))[2] == f"'{name}"
    jaxvrp.export(oddly_named, tmp_path / "plan.xlsx")
    heading = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Front"]["C1"]
    assert heading.data_type == "s" and heading.value.startswith("=<b>")
    for function in plot.parallel, plot.pairwise:
        drawn(function, {"$x^$": oddly_named})
    drawn(plot.front, oddly_named)
    drawn(plot.convergence, oddly_named, objective=name)
    lightest = oddly_named.front[-1]
    for text in f"least={name},distance=1e9", f"{name}<={lightest.objectives[name]}":
        choice = parse_plan_choice(text, oddly_named.stops)
        assert chosen_plan(oddly_named, choice, None) is lightest


def test_parallel_coordinates_scale_each_objective_and_fade_plans_out_of_bounds(five):
    points = np.array(five.points)
    limit = np.median(points[:, 3])
    ax = drawn(plot.parallel, five, at_most={"waiting": limit}, plan=five.plan())
    within, outside = (np.array(lines.get_segments())[:, 1, 1] for lines in ax.collections)
    heights = (points[:, 1] - points[:, 1].min()) / np.ptp(points[:, 1])
    assert within == pytest.approx(heights[points[:, 3] <= limit])
    assert outside == pytest.approx(heights[points[:, 3] > limit])
    assert ax.get_xticklabels()[2].get_text() == "Makespan\n(hours)"


def test_the_scatter_matrix_has_spearmans_correlations(five):
    points = np.array(five.points)
    panels = drawn(plot.pairwise, five).child_axes
    assert len(panels) == 10
    waiting_and_delay = panels[-1]  # many plans tie in their delay
    assert waiting_and_delay.lines[0].get_xydata() == pytest.approx(points[:, 3:] / 60)
    correlation = float(waiting_and_delay.texts[0].get_text().split()[-1])
    assert correlation == pytest.approx(spearmanr(points[:, 3:]).statistic, abs=0.006)
    drawn(plot.pairwise, [five, dataclasses.replace(five, front=five.front[:1])])


def test_the_other_plots_work_or_name_the_one_to_use(five, oddly_named):
    best_waiting = drawn(plot.convergence, five, objective="waiting").lines[0].get_ydata()
    assert best_waiting[-1] == pytest.approx(min(point[3] for point in five.points) / 60)
    assert f"{five.plan(least='waiting').distance:.2f}" in (
        drawn(plot.routes, five, least="waiting").get_title()
    )
    drawn(plot.schedule, five, least="waiting")
    with pytest.raises(jaxvrp.InputError, match=r"use plot\.parallel"):
        plot.front(five)
    with pytest.raises(jaxvrp.InputError, match="plot them separately"):
        plot.parallel([five, oddly_named])


def test_a_trace_of_many_objectives_has_their_names_and_takes_units_from_the_result(orders):
    trace = jaxvrp.Trace()
    names = ["waiting", "delay", "distance"]
    result = jaxvrp.solve(orders, objectives=names, callback=trace, max_evaluations=3000)
    last = trace.samples[-1]
    ax = drawn(plot.population, trace, [last.generation], result=result, objectives=names[1:])
    assert ax.lines[0].get_xydata() == pytest.approx(last.objectives[:, 1:] / [60, 1])
    means = drawn(plot.means, trace, result=result).lines[0].get_ydata()
    assert means[-1] == pytest.approx(last.objectives[:, 2].mean())
    assert drawn(plot.population, trace, objectives=names[:2]).get_ylabel() == "delay"
    assert drawn(plot.means, trace, "waiting").get_ylabel() == "Mean waiting"
