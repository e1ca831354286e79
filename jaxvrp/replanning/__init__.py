"""Planning again. The rest of the day is an instance of its own, which `solve` searches.

`earlier` reads the old plan, `past` cuts each route at the present, `remainder` states what is
left, and `joining` makes one plan of the two and lists what has changed.
"""
