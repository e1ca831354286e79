import csv

import matplotlib
import pytest

import jaxvrp
from jaxvrp import InputError, Profile
from jaxvrp.search import memory
from jaxvrp.study import sweep
from jaxvrp.study.profile import ProfileSample, TimeShares

QUICK = "moead:no-local-search"
pytestmark = pytest.mark.usefixtures("steady_clock")


def sample(population, front, name="a"):
    shares = TimeShares(0.2, 0.7, 0.1) if front else None
    return ProfileSample(
        name, 9, population, 3, 1e3 if front else None, 0.5, 2**28, None, [front], shares
    )


@pytest.mark.long
def test_each_size_on_each_instance_is_measured():
    found = jaxvrp.profile([jaxvrp.generate(20), 12], QUICK, populations=[48, 24], time_limit=0.3)
    assert [sample[1:3] for sample in found.samples] == [(20, 24), (20, 48), (12, 24), (12, 48)]
    for each in found.samples:
        assert each.evaluations_per_second > 0 and each.peak_bytes > 2**26 and each.fronts[0]
        assert min(each.shares) > 0 and sum(each.shares) == pytest.approx(1)
    assert set(found.recommended) == {"mixed-20-0", "mixed-12-0"}


def test_a_first_population_that_ends_late_has_no_front_and_no_speed():
    found = jaxvrp.profile(12, QUICK, populations=24, time_limit=1e-6)
    (late,) = found.samples
    assert (late.fronts, late.evaluations_per_second, late.shares) == ([[]], None, None)
    assert found.recommended == {} and "allow more time" in found.advice()[0]


def test_a_size_that_will_not_fit_is_refused_and_the_rest_are_measured(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda devices: 2**30)
    found = jaxvrp.profile(12, QUICK, populations=[24, 10**9], time_limit=0.3)
    assert [each.population for each in found.samples] == [24]
    assert "GB of memory, and 1.0 GB are free" in found.refused["mixed-12-0", 10**9]
    with pytest.raises(InputError, match="population=1,000,000,000 on 12 customers needs about"):
        jaxvrp.profile(12, QUICK, populations=10**9)


def test_ctrl_c_keeps_what_was_measured(monkeypatch):
    def solve(instance, algorithm, **options):
        if algorithm.population > 24:
            raise KeyboardInterrupt
        return jaxvrp.solve(instance, algorithm, **options)

    monkeypatch.setattr(sweep, "solve", solve)
    found = jaxvrp.profile(12, QUICK, populations=[24, 48], time_limit=0.3)
    assert found.interrupted and len(found.samples) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"populations": []}, "at least one"),
        ({"populations": [2.5]}, "a population must be a whole number"),
        ({"populations": 1}, "population must be a whole number from 2"),
        ({"time_limit": 0}, "time_limit must be"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        jaxvrp.profile(12, QUICK, **options)


def test_the_best_front_is_recommended_and_of_near_ties_the_smallest_size():
    fronts = {8: [(3, 120)], 16: [(3, 100.01)], 32: [(3, 100)], 64: []}
    samples = [*(sample(*each) for each in fronts.items()), sample(8, [(9, 999)], "b")]
    assert Profile("x", "cpu", 1, samples, {}, False).recommended == {"a": 16, "b": 8}


def test_a_name_stays_text_in_the_table_the_file_and_the_plot(tmp_path):
    matplotlib.use("agg")
    name = "=<b>$x^$"
    found = Profile("x", "cpu", 1, [sample(8, [(3, 9)], name), sample(16, [], name)], {}, False)
    assert "&lt;b&gt;" in found._repr_html_() and "<b>" not in found._repr_html_()
    found.to_csv(tmp_path / "rows.csv")
    first, second = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    assert (first["instance"], first["host"], second["host"]) == ("'" + name, "0.7", "")
    figure = found.plot()
    figure.savefig(tmp_path / "plot.png")
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == name
