"""Benchmark files, and a cache of finished runs from which a script can resume."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxvrp.files import write_atomically


def cached_run(name: str, run: Callable[[], Any]) -> Any:
    """Return the JSON in runs/NAME.json. If that file is missing, first fill it with `run()`."""
    path = Path("runs") / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(run()))
    return json.loads(path.read_text())


def find_benchmark(name: str) -> Path:
    """Return the file of a benchmark instance, anywhere under JAXVRP_DATA."""
    for path in sorted(_data_folder().glob(f"**/{name}.*")):
        if path.suffix in (".vrp", ".txt"):
            return path
    raise SystemExit(f"JAXVRP_DATA holds no {name}; docs/comparison.md has its source")


def find_benchmark_set(name: str, suffix: str = ".vrp") -> list[Path]:
    """Return the instance files in the folder of this name, anywhere under JAXVRP_DATA."""
    paths = sorted(_data_folder().glob(f"**/{name}/*{suffix}"))
    if not paths:
        raise SystemExit(f"JAXVRP_DATA holds no folder {name}; docs/comparison.md has its source")
    return paths


def _data_folder() -> Path:
    return Path(os.environ.get("JAXVRP_DATA", "."))
