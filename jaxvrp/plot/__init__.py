"""Plots of a result, a trace or a study, made with Matplotlib.

Each function draws on the axes `ax`, or on a new figure if `ax` is None, and returns the axes.
"""

from jaxvrp.plot.objectives import pairwise, parallel
from jaxvrp.plot.plans import front, routes, schedule
from jaxvrp.plot.runs import convergence, diversity, means, population
from jaxvrp.plot.studies import attainment, boxes

__all__ = [
    "attainment",
    "boxes",
    "convergence",
    "diversity",
    "front",
    "means",
    "pairwise",
    "parallel",
    "population",
    "routes",
    "schedule",
]
