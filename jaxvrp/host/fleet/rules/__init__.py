"""The rules of the rich VRP, one per module. A rule has three parts.

- `evaluate` works out the rule's figures for a whole route, and fills the tables that the scan
  reads. The scan prices the insertion of a customer on all legs of a route.
- The insertion functions give the rule's part of the cost of one more visit. Most take a block of
  WIDTH consecutive legs, and return a vector with one element per leg.
- `accuracy` declares, for each vehicle type, whether that part is EXACT, a LOWER_BOUND or only an
  ESTIMATE of the true change.

The rules `duration` and `lateness` have no `evaluate`, because that of `windows` covers them. The
insertion of a shipment is priced in `fleet.shipment_insertion`.

The whole route is evaluated before an insertion is adopted, so a weak bound slows the search but
never gives a wrong result. A broken rule counts as a time violation, in units of time, or as a load
violation, in units of an average customer's load. The search has one penalty for each of the two.
"""
