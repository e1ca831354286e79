"""The problem as a user states it: the stops, the fleet, and the rules of both.

Start with `instance.Instance`. It extends `BaseInstance` with the travel matrices, and keeps the
fleet and the further rules in an `attributes.Model`.

The package uses these terms:

- stop: a depot or a customer. A row is a stop's index in every array, and the depots come first.
- vehicle type: one `Vehicle` of the fleet, which stands for `count` identical vehicles.
- load dimension: one of the measures that capacity limits, such as weight or pallets.
- classic VRPTW: one depot, one vehicle type, and customers with a demand, one time window and a
  service time. `Instance.plain` is true for it.
- rich VRP: an instance with any further rule, such as breaks, skills or several vehicle types.
"""
