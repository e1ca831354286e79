"""The published algorithms' operators, on plans of linked routes in float64."""
