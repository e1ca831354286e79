"""The format versions of the files that jaxvrp stores, and checks for reading them back."""

from collections.abc import Iterator
from contextlib import contextmanager

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath

RESULT_FORMAT = 4
RECORD_FORMAT = 1  # of the exact copy of a plan that its workbook or CSV contains
PLAN_FORMAT = 1  # of a .plan.json file
CHECKPOINT_FORMAT = 1
STUDY_FORMAT = 1
ARRAYS_FORMAT = 1  # of the .npz file with the costs and tours of many instances


def require_format(path: StrPath, version: object, newest: int) -> None:
    """Refuse a file whose format version is not a whole number from 1 to `newest`."""
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{path} has format version {quoted(version)}, and this jaxvrp reads up to {newest}; "
            "upgrade jaxvrp to open it"
        )


@contextmanager
def reraise_as_input_error(message: str) -> Iterator[None]:
    """Turn the exceptions that damaged or foreign JSON causes in the block into an `InputError`.

    The last "{}" in the message is replaced by the details of the exception.
    """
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
        # `str.format` would trip over the other braces that a message may have.
        before_and_after = message.rsplit("{}", maxsplit=1)
        raise InputError(detail.join(before_and_after)) from None
