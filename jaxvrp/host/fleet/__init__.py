"""The annealing chain of `ladder` for real fleets: ruin and recreate in float64, route by route.

A scan of a route looks at the detour alone, and only a place that could still be the best is priced
by the rules. So a rule costs little, and one that is absent nothing.
"""
