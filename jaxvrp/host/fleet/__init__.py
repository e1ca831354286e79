"""The annealing chain of `ladder` for the rich VRP: ruin and recreate under all fleet rules.

A chain is one run of simulated annealing, and a step is one ruin and recreate. A kernel is a
compiled function that Python calls.

| Modules | Job |
| --- | --- |
| `network` | The instance, as kernels take it |
| `preparation`, `phases`, `families`, `layout`, `variants` | Building the network, in Python |
| `state`, `drafts`, `plan` | Routes, new versions of them, and accepting or undoing a step |
| `rules/`, `evaluation`, `timetable` | What a route costs, and by how much it breaks the rules |
| `scan`, `shipment_insertion`, `trial`, `insertion` | The cheapest insertion of a customer |
| `ruin`, `usual_vehicles` | Removing customers |
| `two_opt`, `trips`, `vehicle_types` | The other moves |
| `step`, `annealing`, `scoring` | One step, and the kernels |

A route's visits never change once it is in the plan. A move writes a draft, which is a new version
of a route, evaluates it, and then adopts or discards it. The routes from before a step are kept
until the step is accepted, so undoing it copies nothing. Everything is float64, with the checker's
tolerance.
"""
