"""Editing a plan by hand, one stop or reload at a time. The package is private, and loads no JAX.

- `stored` defines the stored plan, a JSON value. An edit takes one and returns a new one.
- `editor` is the entry point. It opens a stored plan as a `draft`, edits it, and stores it again.
- `day` evaluates single routes and caches them. `day_under_way` does so after a re-plan during the
  day, when the past is fixed. Both return a `timed_route`.
- `insertion` finds a stop's best positions, and uses `estimates` to evaluate only a few.
- `fleet` lists the vehicles, and `driver_calls` says which drivers must be told of changes.

A row is a location's index in the instance, with the depots first. A depot's row within a route is
a reload. The part of a route that is *ahead* can still change. Before the day, that is all of it.
"""
