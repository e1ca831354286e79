"""The planning board: a page in the browser, and the routes of the service that it calls.

A *day* is what a planner works on. It has a *setup*, which says how its instance is read, and a
history of *versions* of its plan, through which undo and redo move. The page holds no routing
logic: `jaxvrp.editing` evaluates every edit, and every search is a job of the service.
"""
