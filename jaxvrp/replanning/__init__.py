"""Planning the rest of a day again. The past is a record, which is never worked out anew.

1. `earlier`, `matching`, `vehicles` and `restoring` turn the old plan into logbooks.
2. `situation` gathers each vehicle's `state`: `progress` splits its logbook at the present, by its
   timetable or its `marks`, and `edits` adds what an edited sheet asks for.
3. `orders` and `remainder` state what is left as an instance. `rest_of_day` searches it, and
   `continuing` turns the routes back into logbooks.
4. `outcome` keeps what needs no change, audits the whole day, and lists the `changes`.

The package uses these terms:

- day: today's `Instance`. A row is a stop's index in it, and a kind is a vehicle type's index.
- halt: one line of a route in the old plan. An itinerary lists the halts of one vehicle.
- entry: one timed event. A logbook lists the entries of one vehicle.
- pass: an entry for a point that a vehicle reaches without serving anybody.
- mark: a report that a stop is done, perhaps with the time at which its service began.
"""
