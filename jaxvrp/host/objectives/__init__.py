"""The host's kernels for the objectives that the user chose. They all compute in float64.

- `problem.py` has the instance with its real time windows, and evaluates plans.
- `fronts.py` keeps a Pareto front of bounded size.
- `routes.py`, `insertion.py` and `annealing.py` are the chain that `ladder` runs on a weighted sum.
"""
