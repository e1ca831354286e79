"""The annealing chain of `ladder` for the classic VRPTW: ruin and recreate in float32.

A chain is one short run of simulated annealing. The module `annealing` has its main loop. Each step
calls `ruin` and then `recreate`, and a ruin may also call `two_opt`. These modules read the
instance from `subproblem`, and change the plan in `routes`. `control` holds the chain's settings.
"""
