"""The statistics against cases that can be computed on paper, and a plain permutation test."""

import math
import random
import shutil
import subprocess
from itertools import combinations

import pytest

from jaxvrp import InputError
from jaxvrp.study import rank_tests
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.statistics import Statistics
from jaxvrp.study.summary import Study

MINUS = "\N{MINUS SIGN}"
LOW = [1, 2, 3, 4, 5]
MIDDLE = [11, 12, 13, 14, 15]
HIGH = [21, 22, 23, 24, 25]


def compare(**samples_by_instance):
    algorithms = sorted({name for samples in samples_by_instance.values() for name in samples})
    return Statistics(samples_by_instance, algorithms, baseline=algorithms[0])


def wins(sample, rival):
    return sum((a > b) + (a == b) / 2 for a in sample for b in rival)


def permutation_p_value(sample, rival):
    """Try every split of the values, and count pairwise wins without ranking anything."""
    values = sample + rival
    outcomes = []
    for chosen in combinations(range(len(values)), len(sample)):
        rest = [value for index, value in enumerate(values) if index not in chosen]
        outcomes.append(wins([values[index] for index in chosen], rest))
    observed = wins(sample, rival)
    tails = sum(u <= observed for u in outcomes), sum(u >= observed for u in outcomes)
    return min(2 * min(tails) / len(outcomes), 1)


@pytest.mark.parametrize("distinct_values", [1, 2, 5, 10**6])
def test_the_rank_sum_test_matches_a_permutation_test(distinct_values):
    rng = random.Random(distinct_values)
    for _ in range(25):
        sample, rival = (rng.choices(range(distinct_values), k=rng.randint(1, 6)) for _ in range(2))
        expected = permutation_p_value(sample, rival)
        assert rank_tests.rank_sum_p_value(sample, rival) == pytest.approx(expected)
        assert rank_tests.a12(sample, rival) == pytest.approx(
            wins(sample, rival) / len(sample) / len(rival)
        )


def test_ties_rounding_errors_and_large_samples():
    assert rank_tests.rank_sum_p_value([1] * 3, [2] * 3) == pytest.approx(2 / 20)
    assert rank_tests.rank_sum_p_value([1] * 30, [2] * 30) * math.comb(60, 30) == pytest.approx(2)
    assert rank_tests.rank_sum_p_value([0.1 + 0.2] * 60, [0.3] * 60) == 1
    evens, odds = list(range(0, 120, 2)), list(range(1, 120, 2))
    z = (30 - 0.5) / math.sqrt(60 * 60 * 121 / 12)  # U is 30 below its mean
    assert rank_tests.rank_sum_p_value(evens, odds) == pytest.approx(math.erfc(z / math.sqrt(2)))


def test_the_table_of_marks():
    statistics = compare(
        x={"a": MIDDLE, "b": HIGH, "c": LOW}, y={"a": HIGH, "b": HIGH, "c": MIDDLE}
    )
    assert statistics.tests["x"]["b"] == pytest.approx((2 / 252, 4 / 252, 1, True))
    assert statistics.counts == {"b": (1, 0, 1), "c": (0, 2, 0)}
    assert statistics.mean_a12 == {"b": 0.75, "c": 0}
    marks, effects, ranks = statistics.tables()
    assert marks.rows[1][3].split() == ["3.0000", "(1.5811)", MINUS]
    assert marks.rows[-1] == [f"+/{MINUS}/≈", "baseline", "1/0/1", "0/2/0"]
    assert all(words in marks.caption for words in ("0.05", "Holm", "better (+)", "than a on"))
    assert "too few" not in marks.caption and "missing" not in marks.caption
    assert effects.rows[-1] == ["Mean", "0.75", "0.00"]
    assert ranks.rows[1:] == [["b", "1.25"], ["a", "1.75"], ["c", "3.00"]]


def test_holms_correction_can_take_a_mark_away():
    nearly_better = [13.5, 14.5, 21, 22, 23]  # it loses 3 of 25 pairs
    better = [13.5, 20, 21, 22, 23]  # it loses 2, which 4 of the 252 splits match or beat
    assert compare(x={"a": MIDDLE, "b": better}).tests["x"]["b"].mark == "+"
    test = compare(x={"a": MIDDLE, "b": better, "c": nearly_better}).tests["x"]["b"]
    assert (test.adjusted_p_value, test.mark) == (pytest.approx(16 / 252), "≈")


def test_too_few_seeds_and_missing_runs_are_reported():
    four_seeds = compare(x={"a": LOW[:4], "b": HIGH[:4], "c": HIGH[:4]}).summary().caption
    assert "too few seeds for any test" in four_seeds and "at least 5 seeds" in four_seeds
    statistics = compare(x={"a": LOW, "b": HIGH[:4]}, y={"a": LOW, "b": [9]}, z={"b": LOW})
    table = statistics.tables()[0]
    assert statistics.counts == {"b": (1, 0, 1)}
    assert table.rows[3] == ["z", "no runs", "3.0000 (1.5811)"]
    assert "1 to 5 runs" in table.caption and "too few seeds for 1 of the 2 tests" in table.caption
    assert statistics.friedman.instances == ["x", "y"]
    assert "no ranks" in compare(x={"a": LOW}, y={"b": LOW}).summary().caption


def friedman_of(*rows):
    instances = {
        f"i{number}": {name: [value] for name, value in zip("abc", row, strict=False)}
        for number, row in enumerate(rows)
    }
    return compare(**instances).friedman


def test_friedman_and_nemenyi():
    friedman = friedman_of([3, 2, 1], [3, 2, 1], [3, 2, 1], [2, 3, 1])
    assert friedman.mean_ranks == {"a": 1.25, "b": 1.75, "c": 3}
    # The statistic is (25 + 49 + 144) / 4 - 48 = 6.5, with two degrees of freedom.
    assert friedman.p_value == pytest.approx(math.exp(-6.5 / 2))
    assert friedman.critical_difference == pytest.approx(2.343 * math.sqrt(12 / 24), abs=1e-3)
    two = friedman_of(*[[2, 1]] * 6, [1, 1])
    assert two[2:] == pytest.approx((2 / 2**6, 1.96 / math.sqrt(7)), abs=1e-4)
    assert friedman_of([1, 2, 3])[1:] == ({"a": 3, "b": 2, "c": 1}, None, None)
    assert friedman_of([1, 1, 1], [2, 2, 2])[1:3] == ({"a": 2, "b": 2, "c": 2}, 1)
    assert friedman_of([1, 2, 3], [3, 2, 1]).p_value == 1


def test_a_study_counts_a_run_without_a_plan_as_zero(tmp_path):
    fronts = {"_none_": [], "good": [(2, 10.0)]}
    runs = [RunSummary(name, "x", seed, fronts[name], 1, 1) for name in fronts for seed in range(4)]
    study = Study(runs, {})
    assert study.statistics().means == {"x": {"_none_": 0, "good": 0.25}}
    assert study.statistics("good").counts == {"_none_": (0, 1, 0)}
    study.to_markdown(tmp_path / "tables.md")
    text = " ".join((tmp_path / "tables.md").read_text("utf-8").split())
    assert "| x | 0.0000 (0.0000) | **0.2500 (0.0000) +** |" in text and r"than \_none\_" in text
    with pytest.raises(InputError, match="unknown baseline 'god'; did you mean 'good'"):
        study.statistics("god")
    with pytest.raises(InputError, match="at least two algorithms"):
        Study(runs[:4], {}).statistics()


def realistic_study(algorithm_count):
    hostile = "_&%#{}~^\\$"
    algorithms = [f"[a{hostile}b", "moead:population=50", "moead:nsga2,population=50", "biea:ns"]
    algorithms += [f"hmoea:patience={number}" for number in range(algorithm_count)]
    instances = ["test50-0-0-0-0.d0.tw1", "C1_2_1", f"*{hostile}"]
    instances += [f"{name}0{number}" for name in ("C2", "R1", "R2", "RC1") for number in range(9)]
    rng = random.Random(0)
    runs = [
        RunSummary(algorithm, instance, seed, [(20, rng.gauss(12_000 + 50 * index, 30))], 1, 1)
        for instance in instances
        for index, algorithm in enumerate(algorithms[:algorithm_count])
        for seed in range(5)
    ]
    return Study(runs, {})


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("algorithm_count", [6, pytest.param(11, marks=pytest.mark.long)])
def test_the_latex_compiles_and_fits_the_page(tmp_path, algorithm_count):
    study = realistic_study(algorithm_count)
    documents = [
        (study, "onecolumn", "longtable"),
        (study.statistics(), "onecolumn", "graphicx"),
        (study.statistics(), "twocolumn", "graphicx"),
    ]
    for source, layout, package in documents:
        source.to_latex(tmp_path / "tables.tex")
        tables = (tmp_path / "tables.tex").read_text("ascii")
        assert r"$+$/$-$/$\approx$" in tables and r"\textbf{" in tables
        assert r"(0.\allowbreak" not in tables  # a number stays on one line
        preamble = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs,{package}}}"
        paper = tmp_path / f"{layout}-{package}.tex"
        paper.write_text(preamble + r"\begin{document}\input{tables}\end{document}")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", paper.name]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert ended.returncode == 0, ended.stdout
        assert "Overfull" not in ended.stdout and "too large" not in ended.stdout, ended.stdout
