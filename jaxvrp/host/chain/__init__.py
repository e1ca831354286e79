"""The annealing chain of `ladder` for the classic VRPTW: ruin and recreate in float32.

`annealing` has the main loop. Each step calls `ruin`, which may call `two_opt`, and `recreate`.
They read a `subproblem` and change the plan in `routes`. `control` holds the chain's settings.
"""
