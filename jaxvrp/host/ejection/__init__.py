"""Guided ejection search (Nagata and Bräysy 2009), which fits a plan into fewer routes.

- `search` has the main loop, which inserts the unassigned customers one by one.
- `squeezing` forces in a customer who has no feasible position, and then repairs the violations.
- `ejecting` makes room by removing other customers, if squeezing fails.
- `moves` has the moves for that repair, and for the random perturbation after an ejection.
"""
