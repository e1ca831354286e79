"""Starting a second Python process that imports the same packages as this one."""

import os
import sys
from subprocess import DEVNULL, Popen


def start_python(*arguments: str, **variables: str) -> Popen[bytes] | None:
    """Start a silent Python with these arguments and further environment variables.

    Return None if that is impossible.
    """
    if hasattr(sys, "frozen"):
        return None  # the executable of a frozen program is that program, and not Python
    command = [sys.executable, "-P", *arguments]
    import_path = os.pathsep.join(map(str, sys.path))
    environment = os.environ | variables | {"PYTHONPATH": import_path}
    try:
        return Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, env=environment)
    except OSError:
        return None
