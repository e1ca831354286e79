"""Every measured table of the docs, as one job that can be stopped and begun again.

    python -m scripts.measure.everything [NAME ...]

Give names to measure only those, in that order. A job that has ended leaves a mark in runs/ended,
and is then skipped; delete runs/ to begin anew. It needs the extra `compare`, the benchmarks under
JAXVRP_DATA and an idle machine. Leave the package as it is until the last job has ended.
"""

import subprocess
import sys
from pathlib import Path

ENDED = Path("runs/ended")
MOST_SECONDS = 4 * 3600  # of one job
JOBS = {
    "solomon": "compare solomon --seeds 3",
    "homberger-400": "compare homberger-400",
    "homberger-1000": "compare homberger-1000",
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
    "size": "scale size",
    "threads": "scale threads",
    "large-fleet": "scale large-fleet",
    "rules": "rules rules",
    "wholesaler": "rules wholesaler",
    "kernels": "speed kernels",
    "runs": "speed runs",
    "footprint": "speed footprint",
    "papers": "papers",
    "cost": "populations",
    "shares": "gpu",
    "quality": "device_chain",
    "compiled": "compile_for_gpus",
}


def succeeds(name: str) -> bool:
    script, *arguments = JOBS[name].split()
    command = [sys.executable, "-m", f"scripts.measure.{script}", *arguments]
    try:
        return subprocess.run(command, timeout=MOST_SECONDS).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def main() -> None:
    names = sys.argv[1:] or list(JOBS)
    if unknown := [name for name in names if name not in JOBS]:
        raise SystemExit(f"no job is called {unknown[0]}; choose from {', '.join(JOBS)}")
    ENDED.mkdir(parents=True, exist_ok=True)
    for name in names:
        if not (ENDED / name).exists() and succeeds(name):
            (ENDED / name).touch()
    if failed := [name for name in names if not (ENDED / name).exists()]:
        raise SystemExit(f"these failed, and are tried again next time: {', '.join(failed)}")
    subprocess.run([sys.executable, "-m", "scripts.generate.headlines"], check=True)


if __name__ == "__main__":
    main()
