"""Tell a gain from noise, by running two versions of `ladder` on the same instances and seeds.

    python -m scripts.develop.paired BEFORE AFTER FILE [FILE ...] [--steps N] [--seeds N] [--speed]

A version is a commit, or a folder that holds the package. Settings may follow after a colon:

    HEAD~1             a commit
    .                  this checkout
    .:tail_swaps=0     with an argument of `solve`, or a parameter of `Ladder`
    .:WALK.cold=0.03   with a value from that version's own algorithms/ladder/tuning.py
    .:seed=100         with 100 added to each run's seed; against `.` this shows the noise alone

Both versions make the same number of annealing steps, so a busy machine changes nothing. Finished
runs are kept in `--out`, and are not repeated.

With `--speed` the two versions take turns on one core, and their steps per second are compared as
well. That needs an idle machine.
"""

# This module must not import jaxvrp at the top: each worker imports its own version of it.
# For the same reason, the workers may use only those names of jaxvrp that older commits have too.
import argparse
import hashlib
import importlib
import inspect
import json
import math
import multiprocessing
import re
import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

CHECKOUT = Path(__file__).resolve().parents[2]
MIN_PAIRS = 24  # a pair is the two versions' runs of one instance with one seed
UPPER_QUANTILE = 0.975  # the upper end of a two-sided 95% interval
HASH_LENGTH = 12  # characters of a hash in a folder's name
# How each benchmark set rounds its distances, by the name of its folder.
ROUNDING = {
    **dict.fromkeys(["MDVRPTW", "SDVRPTW", "HFVRP"], "thousandths"),
    **dict.fromkeys(["PCVRPTW", "MTVRPTWR"], "dimacs"),
    **dict.fromkeys(["VRPB", "CVRP"], "nearest"),
}
COMMA_OUTSIDE_BRACKETS = r",(?![^\[]*\])"
# One run's answer. "points" is its Pareto front as (vehicles, cost), with the fewest vehicles
# first, and "rate" is its steps per second.
Answer = dict[str, Any]


class Version(NamedTuple):
    """One side of the comparison."""

    tree: Path  # the folder that holds the package
    settings: dict[str, Any]  # arguments of `solve`, parameters of `Ladder`, or tuned values
    runs_folder: Path  # the folder that holds its finished runs


class Case(NamedTuple):
    """One run that both versions make."""

    file: Path
    seed: int
    steps: int

    def answer_path(self, version: Version) -> Path:
        """Return the file that holds a version's answer for this case."""
        instance = f"{self.file.parent.name}-{self.file.stem}"
        return version.runs_folder / f"{instance}.{self.steps}.{self.seed}.json"


class MeanDifference(NamedTuple):
    """The mean of paired differences, with its 95% confidence interval."""

    mean: float
    margin: float  # half the width of the interval

    @property
    def verdict(self) -> str:
        """Whether the second version's figure is significantly higher or lower, in words."""
        if abs(self.mean) <= self.margin:
            return "no difference"
        return "higher" if self.mean > 0 else "lower"


def mean_difference(differences: Sequence[float]) -> MeanDifference:
    """Return Student's interval for the mean of paired differences."""
    count = len(differences)
    standard_error = np.std(differences, ddof=1) / math.sqrt(count)
    margin = standard_error * stats.t.ppf(UPPER_QUANTILE, count - 1)
    return MeanDifference(float(np.mean(differences)), float(margin))


def prepare_version(text: str, out: Path) -> Version:
    """Parse `SOURCE[:SETTINGS]`, extract the source if it is a commit, and make a folder for runs.

    That folder is named after a hash of the code and the settings, so an edit starts afresh.
    """
    source, _, settings_text = text.partition(":")
    assignments = re.split(COMMA_OUTSIDE_BRACKETS, settings_text)
    settings = dict(_parse_setting(assignment) for assignment in assignments if assignment)
    is_folder = Path(source, "jaxvrp").is_dir()
    tree = Path(source).resolve() if is_folder else _extract_commit(source, out)
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for path in sorted((tree / "jaxvrp").rglob("*.py")):
        digest.update(path.read_bytes())
    runs_folder = out / digest.hexdigest()[:HASH_LENGTH]
    runs_folder.mkdir(parents=True, exist_ok=True)
    return Version(tree, settings, runs_folder)


def _parse_setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _extract_commit(revision: str, out: Path) -> Path:
    commit = subprocess.check_output(["git", "rev-parse", revision], cwd=CHECKOUT, text=True)
    tree = out.resolve() / "commits" / commit[:HASH_LENGTH]
    if not (tree / "jaxvrp").is_dir():
        archive = subprocess.check_output(["git", "archive", revision, "jaxvrp"], cwd=CHECKOUT)
        tree.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def _import_from(tree: Path) -> None:
    sys.path.insert(0, str(tree))


def start_workers(version: Version, count: int) -> ProcessPoolExecutor:
    """Return a pool of processes that import this version of jaxvrp."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(count, context, _import_from, (version.tree,))


def solve_case(version: Version, case: Case) -> None:
    """Solve a case in a worker, and save the answer."""
    import jaxvrp
    from jaxvrp.files import write_atomically

    solve_arguments = inspect.signature(jaxvrp.solve).parameters
    solve_options = {}
    ladder_parameters = {}
    for name, value in version.settings.items():
        if name in solve_arguments:
            solve_options[name] = value
        elif "." in name:
            _set_tuned_value(name, value)
        else:
            ladder_parameters[name] = value
    solve_options["seed"] = case.seed + solve_options.get("seed", 0)
    solve_options |= {"max_evaluations": case.steps, "threads": 1, "progress": False}

    with warnings.catch_warnings(action="ignore"):
        instance = jaxvrp.read(case.file, **_reading_options(case.file))
    result = jaxvrp.solve(instance, jaxvrp.Ladder(**ladder_parameters), **solve_options)
    answer = {"points": result.points, "rate": result.evaluations / result.seconds}
    write_atomically(case.answer_path(version), json.dumps(answer))


def _set_tuned_value(name: str, value: Any) -> None:
    """Set `RECORD.field` in this worker's own tuning.py, whose names vary between commits."""
    record_name, field = name.split(".")
    tuning = importlib.import_module("jaxvrp.algorithms.ladder.tuning")
    record = getattr(tuning, record_name, None)
    if not hasattr(record, field):
        raise ValueError(f"there is no tuned value {name} in {tuning.__file__}")
    vars(record)[field] = value  # the record is frozen, so `setattr` would fail


def _reading_options(file: Path) -> dict[str, Any]:
    if file.parent.name in ROUNDING:
        return {"rounding": ROUNDING[file.parent.name]}
    if file.stem.startswith(("X-", "Leuven")):  # CVRP benchmarks, in a folder of any name
        return {"rounding": "nearest"}
    return {}


def run_in_parallel(version: Version, cases: list[Case], cores: int) -> None:
    """Solve the cases that a version has not yet finished."""
    pending = [case for case in cases if not case.answer_path(version).exists()]
    with start_workers(version, cores) as pool:
        futures = [pool.submit(solve_case, version, case) for case in pending]
        for future in futures:
            future.result()


def run_in_turns(versions: list[Version], cases: list[Case]) -> None:
    """Solve each case with one version right after the other, so that their times compare."""
    with start_workers(versions[0], 1) as first, start_workers(versions[1], 1) as second:
        for case in cases:
            if all(case.answer_path(version).exists() for version in versions):
                continue
            for pool, version in zip((first, second), versions, strict=True):
                pool.submit(solve_case, version, case).result()


def compare_answers(before: Answer, after: Answer, is_timed: bool) -> dict[str, float]:
    """Return how the second run of a pair differs from the first, by the label of each measure."""
    old_fleet_sizes, old_costs = zip(*before["points"], strict=True)
    new_fleet_sizes, new_costs = zip(*after["points"], strict=True)
    common_fleet_size = max(min(old_fleet_sizes), min(new_fleet_sizes))  # the least that both reach
    old_cost = min(cost for vehicles, cost in before["points"] if vehicles <= common_fleet_size)
    new_cost = min(cost for vehicles, cost in after["points"] if vehicles <= common_fleet_size)
    # Costs are compared by the logarithm of their ratio, so that equal gains and losses cancel.
    differences = {
        "Cheapest plan (%)": 100 * math.log(min(new_costs) / min(old_costs)),
        "Fewest vehicles": min(new_fleet_sizes) - min(old_fleet_sizes),
        "Cost at the smallest fleet of both (%)": 100 * math.log(new_cost / old_cost),
    }
    if is_timed:
        differences["Steps a second (%)"] = 100 * (after["rate"] / before["rate"] - 1)
    return differences


def print_report(versions: list[Version], cases: list[Case], is_timed: bool) -> None:
    """Print each measure's mean difference and its interval, then the means by instance or set."""
    differences = {}
    old_failures = 0
    new_failures = 0
    for case in cases:
        before, after = (json.loads(case.answer_path(version).read_text()) for version in versions)
        old_failures += not before["points"]
        new_failures += not after["points"]
        if before["points"] and after["points"]:
            differences[case] = compare_answers(before, after, is_timed)

    print(f"{len(differences)} pairs; runs without a plan: {old_failures} and {new_failures}")
    if len(differences) < MIN_PAIRS:
        print(f"Fewer than {MIN_PAIRS} pairs are too few for a decision; raise --seeds.")
    if len(differences) < 2:
        return
    rows = list(differences.values())
    for label in rows[0]:
        difference = mean_difference([row[label] for row in rows])
        print(f"{label:40} {difference.mean:+8.3f} ± {difference.margin:.3f}  {difference.verdict}")
    _print_group_means(differences)


def _print_group_means(differences: dict[Case, dict[str, float]]) -> None:
    """Print the means for each instance, or for each folder if there are more than two folders."""
    by_folder = len({case.file.parent for case in differences}) > 2
    groups = defaultdict(list)
    for case, row in differences.items():
        group = case.file.parent.name if by_folder else case.file.stem
        groups[group].append(list(row.values()))
    for group, rows in groups.items():
        print(f"  {group:20}", *(f"{mean:+8.3f}" for mean in np.mean(rows, axis=0)))


def _with_folders_for_timing(versions: list[Version]) -> list[Version]:
    """Give this pair of versions its own folders: only times taken side by side may be compared."""
    folder = versions[0].runs_folder.with_name(
        "-".join(version.runs_folder.name for version in versions)
    )
    relocated = []
    for side, version in zip("ab", versions, strict=True):
        (folder / side).mkdir(parents=True, exist_ok=True)
        relocated.append(version._replace(runs_folder=folder / side))
    return relocated


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("versions", nargs=2, help="The version before the change, and the one after it.")
    add("files", nargs="+", type=Path, help="The instances.")
    add("--steps", type=int, default=500_000, help="The steps of each run.")
    add(
        "--seeds", type=int, help=f"Runs of each instance; by default enough for {MIN_PAIRS} pairs."
    )
    add("--first-seed", type=int, default=0, help="The seed of each instance's first run.")
    add("--speed", action="store_true", help="Also compare the steps per second.")
    add("--cores", type=int, default=2, help="How many runs to make at once, without --speed.")
    add("--out", type=Path, default=Path("runs/paired"), help="The folder for finished runs.")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    seed_count = arguments.seeds or math.ceil(MIN_PAIRS / len(arguments.files))
    cases = [
        Case(file.resolve(), arguments.first_seed + seed, arguments.steps)
        for seed in range(seed_count)
        for file in arguments.files
    ]
    versions = [prepare_version(text, arguments.out) for text in arguments.versions]
    if arguments.speed:
        versions = _with_folders_for_timing(versions)
        run_in_turns(versions, cases)
    else:
        for version in versions:
            run_in_parallel(version, cases, arguments.cores)
    print_report(versions, cases, arguments.speed)


if __name__ == "__main__":
    main()
