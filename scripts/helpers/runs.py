"""Benchmark files, and runs that are kept so that a script can resume."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxvrp.files import write_atomically


def kept(name: str, run: Callable[[], Any]) -> Any:
    """What it returns, in runs/NAME.json."""
    path = Path("runs") / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(run()))
    return json.loads(path.read_text())


def file_of(name: str) -> Path:
    for path in sorted(Path(os.environ.get("JAXVRP_DATA", ".")).glob(f"**/{name}.*")):
        if path.suffix in (".vrp", ".txt"):
            return path
    raise SystemExit(f"JAXVRP_DATA holds no {name}; docs/comparison.md has its source")
