"""The errors that the service answers with another status than that of bad input."""

from jaxvrp.errors import InputError


class TooLargeError(InputError):
    """A request exceeds one of the server's limits. VROOM's code is 4, and the status is 413."""


class RoutingError(InputError):
    """The server's router failed, or found no road. VROOM's code is 3, and the status is 500."""
