"""Planning the rest of a day again. The past is a record, which is never worked out anew.

1. `earlier`, `matching`, `vehicles` and `restoring` turn the old plan into logbooks.
2. `progress` splits each logbook at the present, and `state` says how that leaves the vehicle.
3. `orders` and `remainder` state what is left as an instance, which `continuation` searches.
4. `outcome` keeps what needs no change, audits the whole day, and lists the `changes`.
"""
