"""Construction, and the operators of the published algorithms, for the classic VRPTW in float64.

| Modules | Job |
| --- | --- |
| `plan` | A plan as linked routes, with the times and loads that make insertion checks O(1) |
| `insertion`, `edits`, `interchange` | The moves that operators share |
| `choice` | The random draws that operators share |
| `construction`, `repair` | Building new plans, and making those feasible |
| `batch`, `runner` | Running a kernel on a whole population |
| `amosa`, `biea`, `hmoea`, `hmpso`, `moead` | Each algorithm's operators |
| `hmoea_search`, `hmpso_search` | The local searches of HMOEA and HMPSO |

An operator that would leave a plan infeasible returns the parent instead. Only the construction of
new plans uses `repair`.
"""
