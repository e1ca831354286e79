"""Planning the rest of a day again. The past is a record, and is never recomputed.

The package uses these terms:

- instance: the whole day as it now stands. It may lack stops that the old plan has.
- remainder: a second instance, with only the open orders and the vehicles that can still work.
- sheet: a plan that was exported as a CSV file or a workbook, and that the user may have edited.
- halt: one line of a route in the old plan, as it was read.
- itinerary: the halts of one vehicle.
- entry: one timed event, such as a service or a reload.
- logbook: the entries of one vehicle.
- call: a visit to a stop or a depot.
- pass: an entry for a point that a vehicle reaches without serving anybody.
- history: the entries of a vehicle that have begun, and so can no longer change.
- mark: a report that a stop is done, perhaps with the time at which its service began.
- note: a sentence for the user on something that was assumed or ignored. It becomes a warning.

`replan.replan` is the entry point. It works in four stages, in these modules:

1. `earlier`, `matching`, `vehicles` and `restoring` turn the old plan into logbooks.
2. `situation` finds the `state` of each vehicle. `progress` splits the vehicle's logbook at the
   present, by its timetable or by its `marks`. `edits` adds what an edited sheet asks for.
3. `orders` and `remainder` describe what is left as an instance. `rest_of_day` solves that
   instance, and `scheduling` turns the new routes back into logbooks.
4. `outcome` keeps whatever needs no change, audits the whole day, and lists the `changes`.
"""
