"""Measure every table of the docs, in a batch that can be stopped and started again.

    python -m scripts.measure.everything [NAME ...]

Give the names of jobs to run only those, in that order. A finished job leaves a marker in
runs/ended, and is then skipped; delete runs/ to start afresh. It needs the extra `compare`, the
benchmarks under JAXVRP_DATA and an idle machine. Do not edit the package until it has finished.
"""

import subprocess
import sys
from pathlib import Path

MARKER_FOLDER = Path("runs/ended")
JOB_TIMEOUT_SECONDS = 4 * 3600
# Each job's script in this folder, and its arguments. A job has the name of the table that it
# writes, except for `papers`, which writes several.
JOBS = {
    "spread": "spread",  # it makes the runs of five sets below, whose jobs then only read them
    "solomon": "compare solomon --seeds 3",
    "homberger-400": "compare homberger-400",
    "homberger-1000": "compare homberger-1000 --seeds 3",
    "ortec": "compare ortec",
    "cvrp": "compare cvrp",
    "fleets": "compare fleets",
    "shipments": "compare shipments",
    "reloads": "compare reloads",
    "vroom": "compare vroom",
    "towns": "large towns",
    "tight": "large tight",
    "overtime": "changes overtime",
    "lateness": "changes lateness",
    "replan": "changes replan",
    "padding": "punctuality padding",
    "simulation": "punctuality simulation",
    "many-host": "many host",
    "many-batch": "many batch",
    "many-scale": "many scale",
    "hypervolume": "objectives hypervolume",
    "ends": "objectives ends",
    "scoring": "objectives scoring",
    "fused-code": "fused_model code",
    "fused-batch": "fused_model batch",
    "fused-chain": "fused_model chain",
    "fused-speed": "fused speed",
    "fused-quality": "fused quality",
    "short": "short",
    "many-bulk": "many bulk",
    "roads": "roads",
    "service": "service",
    "board": "board",
    "size": "scale size",
    "threads": "scale threads",
    "large-fleet": "scale large-fleet",
    "rules": "rules rules",
    "wholesaler": "rules wholesaler",
    "kernels": "speed kernels",
    "footprint": "speed footprint",
    "papers": "papers",
    "cost": "populations",
    "shares": "gpu",
    "quality": "device_chain",
    "compiled": "compile_for_gpus",
}


def run_job(name: str) -> bool:
    """Run a job in a new process, and return whether it succeeded in time."""
    script, *arguments = JOBS[name].split()
    command = [sys.executable, "-m", f"scripts.measure.{script}", *arguments]
    try:
        return subprocess.run(command, timeout=JOB_TIMEOUT_SECONDS).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def main() -> None:
    names = sys.argv[1:] or list(JOBS)
    if unknown := [name for name in names if name not in JOBS]:
        raise SystemExit(f"no job is called {unknown[0]}; choose from {', '.join(JOBS)}")
    MARKER_FOLDER.mkdir(parents=True, exist_ok=True)
    for name in names:
        marker = MARKER_FOLDER / name
        if marker.exists():
            continue
        if run_job(name):
            marker.touch()
    if failed := [name for name in names if not (MARKER_FOLDER / name).exists()]:
        raise SystemExit(
            f"these jobs failed, and will be tried again next time: {', '.join(failed)}"
        )
    subprocess.run([sys.executable, "-m", "scripts.generate.headlines"], check=True)


if __name__ == "__main__":
    main()
