"""The annealing chain of `ladder` on the device: ruin and recreate for one giant tour.

Each function handles one tour, and `vmap` makes replicas of it. All sums are in whole numbers, so
every back end makes the same search.
"""
