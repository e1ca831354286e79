"""Guided ejection search (Nagata and Bräysy 2009), which fits customers into too few routes.

`search` has the main loop. For a customer without a feasible position it first tries `squeezing`,
and then `ejecting`. Squeezing and the perturbation after an ejection use the same `moves`.
"""
