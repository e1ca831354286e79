"""Finding the line of a user's own code at which a run failed."""

import sysconfig
import traceback
from pathlib import Path

from jaxvrp.algorithms.base import Algorithm

LIBRARY_PATH_NAMES = "stdlib", "platstdlib", "purelib", "platlib"


def describe_user_frame(error: BaseException, algorithm: Algorithm) -> str:
    """Return a text such as " (at line 8 of mine.py, in step)", or "" if no user's code ran.

    It names the last frame that is neither in jaxvrp nor in a library. The package of a user's
    algorithm counts as the user's code, even if it is installed.
    """
    user_package = type(algorithm).__module__.partition(".")[0]
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        code = frame.f_code
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package == "jaxvrp":
            continue
        if package == user_package or not _is_in_library(code.co_filename):
            place = f" (at line {line} of {code.co_filename}, in {code.co_name})"
    return place


def _is_in_library(file_name: str) -> bool:
    file = Path(file_name)
    # Frozen modules and compiled extensions have no file of the name that their frames give.
    if not file.is_file() or "site-packages" in file.parts:
        return True
    return any(file.is_relative_to(sysconfig.get_path(name)) for name in LIBRARY_PATH_NAMES)
