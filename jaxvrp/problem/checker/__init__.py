"""The checker: whether a plan is feasible, what it costs, and its timetable, all in float64.

Start with `check` in the module `checker`. It evaluates each route with `route.RouteEvaluator`,
which applies the classes in `rules`. A plan that was re-planned during the day is checked by the
module `audit` instead, from its logbooks, which record each vehicle's past and planned events.

Inside the package, a visit is recorded as a `logbook.LogEntry`. Users get a `solution.Visit`.
"""
