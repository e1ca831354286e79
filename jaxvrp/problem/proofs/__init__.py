"""What can be proven about an instance without a search.

- `reach` finds the stops that no vehicle can serve, from the shortest paths in `paths`.
- `bounds` and `conflicts` give lower bounds on the size of the fleet.
- `diagnosis` raises an error for an infeasible instance. `hints` and `advice` add to its message.
- `exact` finds the Pareto front of a tiny instance by enumeration.
"""
