"""How large an input may be. Readers count before they allocate; docs/formats.md lists these."""

from jaxvrp.errors import InputError

MOST_CUSTOMERS = 10_000
MOST_MATRIX_BYTES = 4 * 2**30  # of all that a file gives its vehicles, with a row for each stop
MOST = {
    "customers": MOST_CUSTOMERS,
    "kinds of vehicle": 500,
    "depots": 500,
    "kinds of load": 32,
    "skills": 1000,
    "windows at one stop": 100,
    "breaks of one vehicle": 12,
    "lines in one section": 5_000_000,
    "cells in one row": 100_000,
    "successive empty rows": 1_000_000,
}
SPLIT = "split the instance by region or by day"
WAYS_OUT = {
    "customers": SPLIT,
    "lines in one section": SPLIT,
    "cells in one row": "check its line ends and its delimiter",
    "successive empty rows": "delete them",
}


def require_few(what: str, count: int, counted: bool = True) -> None:
    """If they are not all `counted`, the reader has stopped at the first that is too many."""
    most, way_out = MOST[what], WAYS_OUT.get(what, "merge some")
    if count > most:
        found = f"{count:,} {what} are" if counted else f"its {what} are"
        raise InputError(f"{found} more than the {most:,} that jaxvrp handles; {way_out}")


def require_size(customers: int) -> None:
    require_few("customers", customers)


def require_matrices(count: int, rows: int) -> None:
    size = 8 * count * rows**2
    if size > MOST_MATRIX_BYTES:
        raise InputError(
            f"{count:,} matrices of {rows:,} stops take {size / 2**30:,.1f} GiB, more than the "
            f"{MOST_MATRIX_BYTES // 2**30} GiB that jaxvrp handles; let vehicles share matrices, "
            f"or {SPLIT}"
        )
