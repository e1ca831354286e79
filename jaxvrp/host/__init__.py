"""The parts of the search that run on the CPU, as code that Numba compiles.

They hold the steps that branch too much for JAX. A kernel is a compiled function that Python calls,
and a routine is one that only kernels call. A kernel does a whole batch or a whole annealing chain,
and releases the GIL. Each individual or chain has its own random state, so results do not depend
on the number of threads.

| Modules | Job |
| --- | --- |
| `operators/` | Construction, and the operators of the published algorithms |
| `chain/`, `fleet/` | The annealing chains for the classic VRPTW and for the rich VRP |
| `ejection/` | Guided ejection search, which reduces the number of vehicles |
| `problem` | The classic VRPTW as kernels take it |
| `compiler/`, `second_compiler` | Compiling and caching kernels |
| `records`, `references`, `views`, `vectors`, `blocks` | The data types of kernels |
| `random`, `copying` | Small routines that all kernels use |
| `threads`, `control_groups` | The thread pool, and the limits of the machine |
"""
