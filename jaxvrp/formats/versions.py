"""Guards on stored files: the format version that each carries, and its shape."""

from collections.abc import Iterator
from contextlib import contextmanager

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath

RESULT_FORMAT = 4
RECORD_FORMAT = 1  # of the exact copy of a plan in its workbook and its CSV
CHECKPOINT_FORMAT = 1
STUDY_FORMAT = 1
ARRAYS_FORMAT = 1  # of the costs and tours of many instances


def require_format(path: StrPath, found: object, newest: int) -> None:
    if type(found) is not int or not 1 <= found <= newest:
        raise InputError(
            f"{path} has format version {quoted(found)}, and this jaxvrp reads up to {newest}; "
            "upgrade jaxvrp to open it"
        )


@contextmanager
def expecting(what: str) -> Iterator[None]:
    """Turn whatever foreign or damaged JSON raises into one clear error; `what` holds a {}."""
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(detail.join(what.rsplit("{}", 1))) from None
