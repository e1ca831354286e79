"""Calling a test's functions in a process in which JAX has four CPU devices."""

import json
import os
import subprocess
import sys
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent


def on_four_devices(*functions):
    """Return the list of the functions' results. They take no arguments, and return JSON data."""
    lines = ["import conftest, json"]
    lines += [f"from {function.__module__} import {function.__name__}" for function in functions]
    calls = ", ".join(f"{function.__name__}()" for function in functions)
    lines.append(f"print(json.dumps([{calls}]))")
    process = subprocess.run(
        [sys.executable, "-c", "\n".join(lines)],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "4"},
        cwd=REPOSITORY,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)
