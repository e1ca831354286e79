"""Limits on the size of an input. docs/limits.md lists them for users.

File readers check these limits before they allocate, so that a huge file gets an error at once.
"""

from jaxvrp.errors import InputError

MAX_CUSTOMERS = 10_000
MAX_MATRIX_BYTES = 4 * 2**30  # all the matrices of a file's vehicles must fit into this together
BYTES_PER_CELL = 8  # matrices hold float64
# The most that an input may have of each thing. The keys are worded to appear in the error message.
SIZE_LIMITS = {
    "customers": MAX_CUSTOMERS,
    "vehicle types": 500,
    "depots": 500,
    "kinds of load": 32,
    "skills": 1000,
    "windows at one stop": 100,
    "breaks of one vehicle": 12,
    "lines in one section": 5_000_000,
    "cells in one row": 100_000,
    "successive empty rows": 1_000_000,
}
SPLIT_ADVICE = "split the instance by region or by day"
# What the message advises when a limit is exceeded, where "merge some" would not do.
ADVICE = {
    "customers": SPLIT_ADVICE,
    "lines in one section": SPLIT_ADVICE,
    "cells in one row": "check its line ends and its delimiter",
    "successive empty rows": "delete them",
}


def require_within_limit(what: str, count: int, counted: bool = True) -> None:
    """Raise `InputError` if a count exceeds its limit.

    Args:
        what: A key of `SIZE_LIMITS`.
        count: How many there are.
        counted: Whether `count` is complete. A file reader that stopped counting as soon as it
            passed the limit sets this to False, and the message then leaves the count out.
    """
    limit = SIZE_LIMITS[what]
    if count > limit:
        subject = f"{count:,} {what}" if counted else f"its {what}"
        advice = ADVICE.get(what, "merge some")
        raise InputError(f"{subject} are more than the {limit:,} that jaxvrp handles; {advice}")


def require_size(customers: int) -> None:
    """Raise `InputError` if there are too many customers."""
    require_within_limit("customers", customers)


def require_matrices(count: int, stop_count: int) -> None:
    """Raise `InputError` if `count` matrices between this many stops take too much memory."""
    size_in_bytes = BYTES_PER_CELL * count * stop_count**2
    gibibytes = size_in_bytes / 2**30
    if size_in_bytes > MAX_MATRIX_BYTES:
        raise InputError(
            f"{count:,} matrices of {stop_count:,} stops take {gibibytes:,.1f} GiB, more "
            f"than the {MAX_MATRIX_BYTES // 2**30} GiB that jaxvrp handles; let vehicles share "
            f"matrices, or {SPLIT_ADVICE}"
        )
