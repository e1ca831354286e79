"""The problem itself, in float64 NumPy: its model, its checker, its proofs and its objectives."""
