"""Why a plan leaves a stop out."""

NO_POSITION = "coordinates are missing"
SKILL = "no vehicle has its skills and is allowed there"
LOAD = "no vehicle can carry it"
ROAD = "no road leads there and back"
TIME = "no vehicle can reach it in time"
BREAK = "no vehicle can serve it and also take its breaks"
LIMIT = "it is beyond every vehicle's limits"
# These hold for every plan. They are listed in the order in which they are tested.
PROVEN = NO_POSITION, SKILL, LOAD, ROAD, TIME, BREAK, LIMIT

ALONE = "it breaks a rule even on a route of its own"
NO_ROOM = "there is no room for it"
NOT_WORTH = "it is not worth its prize"
MISSING = "the plan has no line for it"
