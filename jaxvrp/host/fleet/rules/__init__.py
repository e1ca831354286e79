"""The rules of the rich VRP. A rule has three parts.

- `evaluate` works out the rule's figures for a whole route, and fills the tables that the scan
  reads.
- The insertion functions give the rule's part of the cost of one more visit. Most take a block of
  legs, and return a vector.
- `accuracy` declares, for each vehicle type, whether that part is EXACT, a LOWER_BOUND or only an
  ESTIMATE of the true change.

`duration` and `lateness` are evaluated within the passes of `windows`, and `pairs` prices the
insertion of a shipment.

Every insertion is evaluated before it is adopted, so a weak bound costs time but no correctness.
A rule is broken by a time violation, in units of time, or by a load violation, in units of an
average customer's load. The chain has one penalty for each.
"""
