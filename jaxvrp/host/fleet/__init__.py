"""The annealing chain of `ladder` for real fleets: ruin and recreate, priced in float64.

A quick estimate or bound picks the likeliest places, and only those are priced by the rules. A
route is recounted from where it changed, and a step is undone by copying.
"""
