"""The checker: whether a plan is feasible, what it costs, and its timetable, all in float64.

Start with `checker.check`. It evaluates each route with `route.RouteEvaluator`, which applies the
classes in `rules`. A day that was re-planned is checked from its logbooks instead, by `audit`.

Inside the package, a visit is recorded as a `logbook.LogEntry`. Users get a `solution.Visit`.
"""
