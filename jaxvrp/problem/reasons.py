"""The reasons that a plan gives for leaving a stop unserved. Results store these texts."""

# These reasons are proven: they hold for every plan of the instance.
NO_POSITION = "coordinates are missing"
SKILL = "no vehicle has its skills and is allowed there"
LOAD = "no vehicle can carry it"
ROAD = "no road leads there and back"
TIME = "no vehicle can reach it in time"
BREAK = "no vehicle can serve it and also take its breaks"
LIMIT = "it is beyond every vehicle's limits"
# The order is that of progress: a vehicle that fails one test has passed all earlier tests.
PROVEN = NO_POSITION, SKILL, LOAD, ROAD, TIME, BREAK, LIMIT

# These reasons describe one plan. Another plan might serve the stop.
ALONE = "it breaks a rule even on a route of its own"
NO_ROOM = "there is no room for it"
NOT_WORTH = "it is not worth its prize"
MISSING = "the plan has no line for it"  # in a plan that the user has supplied or edited
