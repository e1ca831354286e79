"""The format version that every stored file carries."""

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath

RESULT_FORMAT = 1
CHECKPOINT_FORMAT = 1
STUDY_FORMAT = 1


def require_format(path: StrPath, found: object, newest: int) -> None:
    if type(found) is not int or not 1 <= found <= newest:
        raise InputError(
            f"{path} has format version {quoted(found)}, and this jaxvrp reads up to {newest}; "
            "upgrade jaxvrp to open it"
        )
