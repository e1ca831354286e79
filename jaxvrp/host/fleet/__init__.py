"""The annealing chain of `ladder` for the rich VRP: ruin and recreate under all fleet rules.

| Modules | Job |
| --- | --- |
| `network`, `preparation`, `variants`, `layout` | The instance, as kernels take it |
| `state`, `drafts`, `plan` | Routes, new versions of them, and accepting or undoing a step |
| `rules/`, `evaluation`, `timetable` | What a route costs, and by how much it breaks the rules |
| `scan`, `pairs`, `insertion` | The cheapest insertion of a customer, from a vectorised scan |
| `ruin`, `two_opt`, `trips`, `vehicle_types` | The other moves |
| `step`, `annealing`, `scoring` | One step, and the kernels that Python calls |

A route is never changed. A move writes a draft, evaluates it, and then adopts or discards it. The
routes from before a step stay as they are until the step is accepted, so undoing it costs nothing.
Everything is float64, with the checker's tolerance.
"""
