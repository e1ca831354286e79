"""The problem and its one rule of feasibility, in float64 NumPy."""
