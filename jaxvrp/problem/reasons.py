"""Why a plan leaves a stop out."""

SKILL = "no vehicle has its skills and is allowed there"
LOAD = "no vehicle can carry it"
ROAD = "no road leads there and back"
TIME = "no vehicle can reach it in time"
LIMIT = "it is beyond every vehicle's limits"
PROVEN = SKILL, LOAD, ROAD, TIME, LIMIT  # for every plan, in the order in which they are tested

ALONE = "it breaks a rule even on a route of its own"
NO_ROOM = "there is no room for it"
NOT_WORTH = "it is not worth its prize"
MISSING = "the plan has no line for it"
