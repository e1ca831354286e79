"""Starting a second Python process that imports the same packages as this one."""

import os
import sys
from subprocess import DEVNULL, Popen


def start_python(*arguments: str, **variables: str) -> Popen[bytes] | None:
    """Start Python with these arguments and extra environment variables, and discard its output.

    Return None if no process can be started.
    """
    if hasattr(sys, "frozen"):
        return None  # in a bundle such as PyInstaller's, `sys.executable` is not Python
    # -P keeps the working directory off the import path, where it could shadow a package.
    command = [sys.executable, "-P", *arguments]
    import_path = os.pathsep.join(map(str, sys.path))
    environment = os.environ | variables | {"PYTHONPATH": import_path}
    try:
        return Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, env=environment)
    except OSError:
        return None
