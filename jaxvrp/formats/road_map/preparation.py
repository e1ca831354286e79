"""Turn a map into the files that OSRM routes on, by running OSRM's own programs.

The programs run as child processes, because they abort on a damaged map and log to standard output.
"""

import re
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.road_map.bindings import profile_path, program_environment, program_path
from jaxvrp.formats.road_map.map_file import MapFile
from jaxvrp.formats.road_source import MAX_QUOTED_LENGTH

STEM = "map"  # the prepared files are named map.osrm.*
PREPARED_NAME = f"{STEM}.osrm"
KEPT_LOG_LINES = 5  # the last lines of a program's log say why it failed
LOG_PREFIX = re.compile(r"\x1b\[[\d;]*m|\[[\w:.-]+\] |what\(\): +")  # colours, times and levels


def prepare(map_file: MapFile, profile: str, folder: Path) -> None:
    """Write OSRM's files for a map and a profile into an empty folder."""
    # OSRM takes the format from the name of its input, and writes its files beside that.
    link = folder / f"{STEM}{map_file.format_suffix()}"
    try:
        link.symlink_to(map_file.path)
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(map_file.path, link)

    announce(f"Preparing {map_file.name} for the profile {profile}.")
    steps = {
        "Reading the roads": [program_path("extract"), link.name, "-p", profile_path(profile)],
        "Building the index for routing": [program_path("contract"), PREPARED_NAME],
    }
    for number, (description, command) in enumerate(steps.items(), 1):
        with _progress(f"{description} ({number} of {len(steps)})") as show_line:
            status, last_lines = _run(command, folder, show_line)
        if status != 0:
            raise _failure(map_file, profile, status, last_lines)
    link.unlink()
    if MapFile.at(map_file.path) != map_file:
        raise InputError(f"{map_file.name} changed while it was being prepared; try again")


def announce(text: str) -> None:
    """Print a line on standard error, if the process has one."""
    if sys.stderr is not None:
        print(text, file=sys.stderr, flush=True)


@contextmanager
def _progress(description: str) -> Iterator[Callable[[str], None]]:
    """Show a step while it runs, and yield a function that shows a line of its log."""
    if sys.stderr is None or not sys.stderr.isatty():
        announce(f"{description}.")
        yield lambda line: None
        return
    line_column = Column(no_wrap=True, ratio=1)
    columns = (
        SpinnerColumn(),
        TextColumn(description),
        TimeElapsedColumn(),
        TextColumn("{task.description}", style="dim", markup=False, table_column=line_column),
    )
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, expand=True) as progress:
        task = progress.add_task("", total=None)
        yield lambda line: progress.update(task, description=line)


def _run(
    command: Sequence[object], folder: Path, show_line: Callable[[str], None]
) -> tuple[int, list[str]]:
    """Run a program in the folder, and return its exit status and the last lines of its log."""
    last_lines: deque[str] = deque(maxlen=KEPT_LOG_LINES)
    # If this process is killed, the closed pipe ends the program when it logs its next line.
    with subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=program_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as program:
        assert program.stdout is not None
        try:
            for raw_line in program.stdout:
                if line := printable(LOG_PREFIX.sub("", raw_line).strip(" .\n")):
                    last_lines.append(line)
                    show_line(line)
            return program.wait(), list(last_lines)
        finally:
            program.kill()  # it is still running only after an interruption
            program.wait()


def _failure(map_file: MapFile, profile: str, status: int, last_lines: list[str]) -> InputError:
    """Return the error for a program that failed, with the way out that its log suggests."""
    log = " ".join(last_lines)
    if "no edges remaining" in log:
        return InputError(
            f"{map_file.name} has no roads for the profile {profile}; give a map that has the "
            "streets of your region, or another --road-profile"
        )
    was_killed = sys.platform != "win32" and status == -signal.SIGKILL
    if was_killed or "bad_alloc" in log:
        return InputError(
            f"OSRM was stopped while it prepared {map_file.name}, probably for lack of memory; "
            "give a map of a smaller region"
        )
    reason = last_lines[-1][:MAX_QUOTED_LENGTH] if last_lines else f"exit status {status}"
    return InputError(
        f"OSRM cannot prepare {map_file.name} ({reason}); download the map again if it is damaged "
        "or cut short, and check that the disk has room"
    )
