"""The routing problem itself, in float64 NumPy.

It holds the model of an instance, the checker of plans, the proofs of infeasibility and of lower
bounds, and the objectives.
"""
