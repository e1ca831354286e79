"""Tell a gain from noise: two versions of `ladder` on the same pairs of instance and seed.

    python -m scripts.develop.paired BEFORE AFTER FILE [FILE ...] [--steps N] [--seeds N] [--speed]

A version is a commit, or a folder that holds the package, with any settings after a colon:
`HEAD~1`, `.`, `.:tail_swaps=0`, or for a tuned value `.:WALK.cold=0.03`. The setting `seed` is
added to each run's own, so `. .:seed=100` shows what noise alone does. Both make the same number of
steps, so a busy machine changes nothing. Finished runs are kept in `--out` and are not made again.

With `--speed` the two take turns on one core, and steps a second are compared as well. That needs
an idle machine.
"""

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
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

CHECKOUT = Path(__file__).resolve().parents[2]
FEWEST_PAIRS = 24
# By the name of a file's folder: how that set rounds its distances.
ROUNDING = {
    **dict.fromkeys(["MDVRPTW", "SDVRPTW", "HFVRP"], "thousandths"),
    **dict.fromkeys(["PCVRPTW", "MTVRPTWR"], "dimacs"),
    **dict.fromkeys(["VRPB", "CVRP"], "nearest"),
}


class Version(NamedTuple):
    tree: Path  # the folder that holds the package
    settings: dict[str, Any]  # of `solve` or of `Ladder`
    runs: Path  # where its finished runs are kept


class Case(NamedTuple):
    file: Path
    seed: int
    steps: int

    @property
    def name(self) -> str:
        return f"{self.file.parent.name}-{self.file.stem}.{self.steps}.{self.seed}.json"


class Difference(NamedTuple):
    mean: float
    margin: float  # half the width of the 95% interval

    @property
    def verdict(self) -> str:
        if abs(self.mean) <= self.margin:
            return "no difference"
        return "higher" if self.mean > 0 else "lower"


def difference(values: Sequence[float]) -> Difference:
    """Student's interval for the mean of paired differences."""
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return Difference(float(np.mean(values)), float(error * stats.t.ppf(0.975, len(values) - 1)))


def version_from(text: str, out: Path) -> Version:
    source, _, listed = text.partition(":")
    settings = dict(_setting(each) for each in re.split(r",(?![^\[]*\])", listed) if each)
    tree = Path(source).resolve() if Path(source, "jaxvrp").is_dir() else _checked_out(source, out)
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for path in sorted((tree / "jaxvrp").rglob("*.py")):
        digest.update(path.read_bytes())
    runs = out / digest.hexdigest()[:12]
    runs.mkdir(parents=True, exist_ok=True)
    return Version(tree, settings, runs)


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _checked_out(revision: str, out: Path) -> Path:
    commit = subprocess.check_output(["git", "rev-parse", revision], cwd=CHECKOUT, text=True)
    tree = out.resolve() / "commits" / commit[:12]
    if not (tree / "jaxvrp").is_dir():
        archive = subprocess.check_output(["git", "archive", revision, "jaxvrp"], cwd=CHECKOUT)
        tree.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def _use_tree(tree: Path) -> None:
    sys.path.insert(0, str(tree))


def workers(version: Version, count: int) -> ProcessPoolExecutor:
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(count, spawn, _use_tree, (version.tree,))


def run(settings: dict[str, Any], case: Case, answer: Path) -> None:
    import jaxvrp  # the worker's own version
    from jaxvrp.files import write_atomically

    of_solve = inspect.signature(jaxvrp.solve).parameters
    options = {name: value for name, value in settings.items() if name in of_solve}
    parameters = {name: value for name, value in settings.items() if name not in of_solve}
    for name in [name for name in parameters if "." in name]:
        record, field = name.split(".")
        tuning = importlib.import_module("jaxvrp.algorithms.ladder.tuning")
        vars(getattr(tuning, record))[field] = parameters.pop(name)
    is_x = case.file.stem.startswith(("X-", "Leuven"))
    rounding = ROUNDING.get(case.file.parent.name, "nearest" if is_x else None)
    with warnings.catch_warnings(action="ignore"):
        instance = jaxvrp.read(case.file, **{"rounding": rounding} if rounding else {})
    options["seed"] = case.seed + settings.get("seed", 0)
    options |= {"max_evaluations": case.steps, "threads": 1, "progress": False}
    result = jaxvrp.solve(instance, jaxvrp.Ladder(**parameters), **options)
    rate = result.evaluations / result.seconds
    write_atomically(answer, json.dumps({"points": result.points, "rate": rate}))


def run_at_once(version: Version, cases: list[Case], cores: int) -> None:
    pending = [case for case in cases if not (version.runs / case.name).exists()]
    with workers(version, cores) as pool:
        runs = [pool.submit(run, version.settings, c, version.runs / c.name) for c in pending]
        for each in runs:
            each.result()


def run_in_turns(versions: list[Version], cases: list[Case]) -> None:
    with workers(versions[0], 1) as first, workers(versions[1], 1) as second:
        for case in cases:
            if all((version.runs / case.name).exists() for version in versions):
                continue
            for pool, version in zip((first, second), versions, strict=True):
                pool.submit(run, version.settings, case, version.runs / case.name).result()


def measures(before: dict[str, Any], after: dict[str, Any]) -> dict[str, float]:
    """Of one pair of runs: the second against the first."""
    fronts = before["points"], after["points"]
    fleet = max(front[0][0] for front in fronts)
    at_fleet = [min(cost for vehicles, cost in front if vehicles <= fleet) for front in fronts]
    return {
        "Cheapest plan (%)": 100 * math.log(fronts[1][-1][1] / fronts[0][-1][1]),
        "Fewest vehicles": fronts[1][0][0] - fronts[0][0][0],
        "Cost at the smallest fleet of both (%)": 100 * math.log(at_fleet[1] / at_fleet[0]),
        "Steps a second (%)": 100 * (after["rate"] / before["rate"] - 1),
    }


def report(versions: list[Version], cases: list[Case], timed: bool) -> None:
    pairs = [[json.loads((v.runs / case.name).read_text()) for v in versions] for case in cases]
    without_plan = [sum(not pair[side]["points"] for pair in pairs) for side in (0, 1)]
    rows = {
        case: measures(*pair)
        for case, pair in zip(cases, pairs, strict=True)
        if all(each["points"] for each in pair)
    }
    print(f"{len(rows)} pairs; runs without a plan: {without_plan[0]} and {without_plan[1]}")
    if len(rows) < FEWEST_PAIRS:
        print(f"Decide nothing on fewer than {FEWEST_PAIRS}; raise --seeds.")
    if len(rows) < 2:
        return
    names = list(next(iter(rows.values())))[: None if timed else -1]
    for name in names:
        found = difference([row[name] for row in rows.values()])
        print(f"{name:40} {found.mean:+8.3f} ± {found.margin:.3f}  {found.verdict}")
    by_folder = len({case.file.parent for case in rows}) > 2
    groups: dict[str, list[list[float]]] = {}
    for case, row in rows.items():
        group = case.file.parent.name if by_folder else case.file.stem
        groups.setdefault(group, []).append([row[name] for name in names])
    for group, own in groups.items():
        print(f"  {group:20}", *(f"{mean:+8.3f}" for mean in np.mean(own, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("versions", nargs=2)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--steps", type=int, default=500_000)
    parser.add_argument("--seeds", type=int, help=f"by default, enough for {FEWEST_PAIRS} pairs")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/paired"))
    arguments = parser.parse_args()
    seeds = arguments.seeds or math.ceil(FEWEST_PAIRS / len(arguments.files))
    cases = [
        Case(file.resolve(), arguments.first_seed + seed, arguments.steps)
        for seed in range(seeds)
        for file in arguments.files
    ]
    versions = [version_from(text, arguments.out) for text in arguments.versions]
    if arguments.speed:
        versions = _timed_together(versions)
        run_in_turns(versions, cases)
    else:
        for version in versions:
            run_at_once(version, cases, arguments.cores)
    report(versions, cases, arguments.speed)


def _timed_together(versions: list[Version]) -> list[Version]:
    """Only times that were taken side by side may be compared, so each pairing keeps its own."""
    folder = versions[0].runs.with_name("-".join(version.runs.name for version in versions))
    timed = [v._replace(runs=folder / side) for side, v in zip("ab", versions, strict=True)]
    for version in timed:
        version.runs.mkdir(parents=True, exist_ok=True)
    return timed


if __name__ == "__main__":
    main()
