"""The annealing chain of `ladder`: ruin and recreate in float32, on a layout that vectorises."""
