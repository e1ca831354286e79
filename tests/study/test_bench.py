import csv
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxvrp
from jaxvrp import indicators
from jaxvrp.formats.benchmarks import is_benchmark, solomon_names
from jaxvrp.study.labels import label_algorithms
from jaxvrp.study.runs import FEWEST, SHORTEST, RunSummary
from jaxvrp.study.summary import Study
from tests import plain

ALGORITHMS = ["moead:no-local-search,population=24", jaxvrp.BiEA(population=24)]


@dataclass(frozen=True, kw_only=True)
class Broken(jaxvrp.MOEAD):
    fatally: bool = False

    def init(self, key, engine, starts):
        if self.fatally:
            os._exit(1)
        raise RuntimeError("no luck")


@pytest.mark.long
def test_a_study_resumes_and_never_mixes_settings(tmp_path):
    instance = plain.random_instance(0)
    study = {
        "instances": [instance],
        "algorithms": ALGORITHMS,
        "out": tmp_path,
        "max_evaluations": 240,
    }
    first = jaxvrp.bench(**study, seeds=2, workers=2)
    assert (
        first.runs[-1].points
        == jaxvrp.solve(instance, ALGORITHMS[1], seed=1, max_evaluations=240).points
    )

    lost, *kept = sorted(tmp_path.glob("*/*.json"))
    lost.unlink()
    written = [path.stat().st_mtime_ns for path in kept]
    second = jaxvrp.bench(**study, seeds=2)
    assert [run[:5] for run in second.runs] == [run[:5] for run in first.runs]
    assert [path.stat().st_mtime_ns for path in kept] == written
    with pytest.raises(jaxvrp.InputError, match="max_evaluations is 240, not 99"):
        jaxvrp.bench(**study | {"max_evaluations": 99})


@pytest.mark.long
def test_a_failed_run_does_not_sink_the_rest(tmp_path, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    algorithms = [Broken(fatally=True), Broken(), "ladder"]
    study = jaxvrp.bench(jaxvrp.generate(3), algorithms, out=tmp_path, seeds=1, workers=1)
    assert [run.algorithm for run in study.runs] == ["ladder"]
    died, raised = study.failures.values()
    assert "worker process died" in died and raised.startswith("RuntimeError: no luck (at ")


@pytest.fixture
def study():
    runs = [
        RunSummary(
            name, instance, seed, [(2, 100.0 + worse + seed), (4, 80.0 + worse + seed)], 9, 1.0
        )
        for name, worse in [("good", 0), ("=bad|", 10)]
        for instance in ["R101", "R102", "C201", "mine"]
        for seed in (0, 2)
    ]
    return Study(runs, {})


def test_class_averages_and_rank_tests(study):
    fewest, shortest, _, tests = study.tables().values()
    assert [row[0] for row in fewest] == ["Class", "C2", "R1", "other", "Total"]
    assert fewest[2] == ["R1", "2.00 / 101.00", "2.00 / 111.00"]
    assert shortest[-1] == ["Total", "16.00 / 324.00", "16.00 / 364.00"]
    assert tests[1] == ["good", "=bad|", "8 / 0 / 0", f"{2 / 2**8:.2g}"]
    assert study.ends("good", SHORTEST, best=True)["mine"].tolist() == [4, 80]
    assert study.ends("good", FEWEST)["mine"].tolist() == [2, 101]


def test_exports_keep_text_as_text(study, tmp_path):
    study.to_csv(tmp_path / "runs.csv")
    study.to_markdown(tmp_path / "tables.md")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (len(rows), rows[-1]["algorithm"], rows[-1]["distance"]) == (32, "'=bad|", "92.0")
    assert r"| Class | good | =bad\| |" in (tmp_path / "tables.md").read_text()


def test_the_detailed_tables(study):
    _, _, _, _, fewest, _, gaps, pooled, volumes, coverage, spacing = study.tables(True).values()
    assert fewest[1] == ["R101", "2.00 ± 0.00 / 101.00 ± 1.41", "2.00 ± 0.00 / 111.00 ± 1.41"]
    assert [row[0] for row in gaps] == ["Instance", "R101", "R102", "C201"]
    assert pooled[1] == ["R101", "good", "2 / 100.00; 4 / 80.00"]
    area = 0.5 * (1.5 - 100 / 110) + 0.5 * (1.5 - 80 / 110)
    assert volumes[1][:2] == ["C201", f"{area:.3f}"]
    assert coverage[1:] == [["good", "=bad|", *["1.000"] * 3], ["=bad|", "good", *["0.000"] * 3]]
    assert spacing[1] == ["good", *["0.000"] * 3]


def test_seeds_are_pooled_and_classes_normalised_together():
    fronts = {"R101": [[(20, 1650.0)]], "R104": [[(10, 990.0)], [(10, 999.0), (11, 980.0)], []]}
    fronts["R1_2_1"] = [[(40, 5000.0)]]
    runs = [RunSummary("a", i, s, front, 1, 1) for i in fronts for s, front in enumerate(fronts[i])]
    study = Study(runs, {})
    assert study.pooled("R104") == {"a": [(10, 990), (11, 980)]}
    volumes = study.hypervolumes("class")
    assert (volumes[0], volumes[1], volumes[-1]) == pytest.approx((0.25, 0.9, 0.25))
    assert ["R104", "incomplete"] in list(study.tables(True).values())[3]


def test_latex_keeps_text_as_text(tmp_path):
    Study([RunSummary(r"\input{x}_&", "[50%]", 0, [(1, 2.0)], 1, 1)], {}).to_latex(
        tmp_path / "all.tex"
    )
    text = (tmp_path / "all.tex").read_text()
    assert r"\textbackslash{}input\{x\}\_\&" in text and r"\input" not in text
    assert "\n" + r"{[}50\%] & 1.00 / 2.00 \\" in text
    assert text.count(r"\begin{longtable}") == text.count(r"\end{longtable}") == 8


def test_the_plots_over_seeds(study):
    ax = jaxvrp.plot.boxes(study, "mine", "distance", ax=Figure().subplots())
    assert {81, 91} <= {y for line in ax.lines for y in line.get_ydata()}
    fronts = [[(2, 9.0), (3, 5.0)], [(3, 6.0)], [(2, 8.0)], []]
    few = Study([RunSummary("a", "x", seed, front, 1, 1) for seed, front in enumerate(fronts)], {})
    (median,) = jaxvrp.plot.attainment(few, ax=Figure().subplots()).lines
    assert median.get_ydata()[:2].tolist() == [9, 6]
    with pytest.raises(jaxvrp.InputError, match="4 instances: R101, R102, C201, mine"):
        jaxvrp.plot.attainment(study)
    with pytest.raises(jaxvrp.InputError, match="needs the Study"):
        jaxvrp.plot.boxes(fronts)


@pytest.mark.parametrize("seed", range(5))
def test_indicators_match_plain_python(seed):
    front, other = np.random.default_rng(seed).integers(1, 12, (2, 5, 2)).tolist()
    cells = [
        (x, y) for x in range(12) for y in range(12) if any(a <= x and b <= y for a, b in front)
    ]
    assert indicators.hypervolume(front, (12, 12)) == len(cells)
    assert indicators.set_coverage(front, other) == np.mean(
        [tuple(point) in cells for point in other]
    )
    shortfalls = [min(np.hypot(max(a - x, 0), max(b - y, 0)) for a, b in front) for x, y in other]
    assert indicators.igd_plus(front, other) == pytest.approx(np.mean(shortfalls))


def test_indicators_on_small_fronts():
    one = [(1, 2.8)]
    assert indicators.spacing([(1, 9), (2, 8), (3, 3)]) == pytest.approx(np.std([2, 2, 6]))
    assert (
        indicators.spacing(one),
        indicators.front_gap(one, one),
        indicators.front_gap([], one),
    ) == (0, 0, 10)
    assert indicators.normalised_hypervolumes([one, []]) == [0.25, 0]
    assert indicators.scatter_coverage(one, (1, 2.8), (1, 2.8)) == 1


def variant_of_moead(name):
    """Return an algorithm that does nothing but rename MOEA/D, in a class that has no module."""

    @dataclass(frozen=True, kw_only=True)
    class Variant(jaxvrp.MOEAD):
        pass

    Variant.name = name
    return Variant()


def test_two_algorithms_never_share_a_label():
    assert list(
        label_algorithms(["moead", jaxvrp.MOEAD(), Broken(), variant_of_moead("moead")])
    ) == [
        "moead",
        "broken",
        "custom-moead",
    ]
    with pytest.raises(jaxvrp.InputError, match="two different algorithms have the label 'mine'"):
        label_algorithms([variant_of_moead("mine"), variant_of_moead("mine")])


IN_A_NOTEBOOK = """
import sys, jaxvrp

class Mine(jaxvrp.Algorithm):
    def init(self, key, engine, starts):
        return self.step(key, engine, None)

    def step(self, key, engine, state):
        return engine.evaluate(engine.random_plans(key, 32))

study = jaxvrp.bench(jaxvrp.generate(6), [Mine()], seeds=1, max_evaluations=64, out=sys.argv[1])
print(study.algorithms, study.failures)
"""


@pytest.mark.long
def test_an_algorithm_from_a_notebook_can_be_studied(tmp_path):
    command = [sys.executable, "-c", IN_A_NOTEBOOK, str(tmp_path)]
    assert subprocess.check_output(command, text=True).strip() == "['mine'] {}"


def test_only_the_benchmark_itself_is_scored_against_its_record(benchmarks):
    assert len(solomon_names()) == 56
    assert all(is_benchmark(name, jaxvrp.read(name)) for name in solomon_names())
    assert is_benchmark("R1_2_1", jaxvrp.read("R1_2_1"))
    assert not is_benchmark("R102", jaxvrp.read("R101"))
    assert not is_benchmark("R101", jaxvrp.read("R101", capacity=150))


@pytest.mark.parametrize("name", ["R101", "R1_2_1"])
def test_an_instance_of_another_size_has_no_record(name):
    assert not is_benchmark(name, jaxvrp.generate(25))


def test_a_class_is_averaged_only_over_instances_of_one_size(tmp_path):
    sizes = {"R101": 5, "R102": 7, "R103": 7, "C101": 5}
    instances = [jaxvrp.generate(size, seed=seed) for seed, size in enumerate(sizes.values())]
    for instance, name in zip(instances, sizes, strict=True):
        vars(instance)["name"] = name
    study = jaxvrp.bench(instances, "ladder", out=tmp_path, seeds=1, max_evaluations=50, workers=1)
    rows = dict(study.tables()["Shortest: mean vehicles / distance"])
    assert list(rows) == ["Class", "C1", "R1, 5 customers", "R1, 7 customers", "Total"]
    assert rows["R1, 5 customers"].endswith(f"/ {study.runs[0].points[-1][1]:.2f}")
    assert study.hypervolumes("class")[0] == study.hypervolumes("instance")[0]

    misplaced = (tmp_path / "ladder/R102.0.json").read_bytes()
    (tmp_path / "ladder/R103.0.json").write_bytes(misplaced)
    with pytest.raises(jaxvrp.InputError, match="holds another run: ladder on 'R102' with seed 0"):
        jaxvrp.bench(instances, "ladder", out=tmp_path, seeds=1, max_evaluations=50, workers=1)
