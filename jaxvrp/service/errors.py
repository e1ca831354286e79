"""Why a request or a job failed.

A task raises `InputError` or one of its two subclasses here. The worker turns that into a
`ServiceError`, which is the form in which clients receive it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from http import HTTPStatus

from jaxvrp.errors import InputError


class TooLargeError(InputError):
    """A request exceeds one of the server's limits. VROOM's code is 4, and the status is 413."""


class RoutingError(InputError):
    """The server's router failed, or found no road. VROOM's code is 3, and the status is 500."""


class Code(IntEnum):
    """The kinds of failure, numbered as in VROOM's protocol."""

    INTERNAL = 1
    INPUT = 2
    ROUTING = 3
    TOO_LARGE = 4


DEFAULT_STATUS = {
    Code.INTERNAL: HTTPStatus.INTERNAL_SERVER_ERROR,
    Code.INPUT: HTTPStatus.BAD_REQUEST,
    Code.ROUTING: HTTPStatus.INTERNAL_SERVER_ERROR,
    Code.TOO_LARGE: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
}


class ServiceError(Exception):
    """A failure with its code, its message for the client and its HTTP status."""

    def __init__(self, code: Code, message: str, status: HTTPStatus | None = None) -> None:
        super().__init__(code, message, status)  # all three, so that it can be pickled
        self.code = code
        self.message = message
        self.status = status or DEFAULT_STATUS[code]

    def as_json(self) -> dict[str, int | str]:
        """Return the body of the answer."""
        return {"code": int(self.code), "error": self.message}


def refusal(status: HTTPStatus, message: str) -> ServiceError:
    """Return the error for a request that is at fault, with a more exact status than 400."""
    return ServiceError(Code.INPUT, message, status)


@contextmanager
def reworded_errors(reword: Callable[[str], str]) -> Iterator[None]:
    """Apply a function to the message of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        error.args = (reword(str(error)),)
        raise
