"""The decorators that compile host code, which runs on the CPU, with Numba.

A `kernel` is an entry point that Python calls. A `routine` is a function that kernels call, and an
`inline` one is compiled into its callers.

Kernels are compiled without Numba's reference counting, which would cost an atomic operation for
every array of every named tuple at every call. So they cannot allocate. The caller hands them a
workspace, and a routine that lists something fills a buffer and returns the count.

Only `private_api` uses private names of Numba. `public_api` does the same job more slowly with
Numba's extension API, and `api_choice` decides which of the two is used.
"""

from jaxvrp.host.compiler.events import watch_compiler
from jaxvrp.host.compiler.integers import signed, unsigned
from jaxvrp.host.compiler.kernels import kernel, specialised_kernel
from jaxvrp.host.compiler.routines import inline, only_with, routine

__all__ = [
    "inline",
    "kernel",
    "only_with",
    "routine",
    "signed",
    "specialised_kernel",
    "unsigned",
    "watch_compiler",
]
