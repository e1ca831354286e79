"""The annealing chain for the rich VRP, which the default algorithm `ladder` runs on the CPU.

A *chain* is one run of simulated annealing, and a *step* is one ruin and recreate. A *kernel* is a
compiled function that Python calls. A *draft* is a proposed new version of a route.

| Modules | Purpose |
| --- | --- |
| `network` | The instance, as kernels take it |
| `preparation`, `phases`, `families`, `layout`, `variants` | Building the network, in Python |
| `state`, `drafts`, `plan` | Routes, their drafts, and accepting or undoing a step |
| `rules/`, `evaluation`, `timetable` | What a route costs, and by how much it breaks the rules |
| `scan`, `shipment_insertion`, `trial`, `insertion` | The cheapest insertion of a customer |
| `ruin`, `usual_vehicles` | Removing customers |
| `two_opt`, `trips`, `vehicle_types` | Moving tails, segments and reloads, and changing types |
| `step`, `annealing`, `scoring` | One step, and the kernels |

A route's visits never change once it is in the plan. A move writes a draft, evaluates it, and then
adopts or discards it. The routes from before a step are kept until the step is accepted, so undoing
it copies nothing. All arithmetic is float64, with the same tolerance as in `problem.checker`.
"""
