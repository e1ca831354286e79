"""Tables in the shapes of planners' exports. A round over A and B is 16, and two trips 20."""

import warnings

import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import draft_of

pytestmark = pytest.mark.filterwarnings("ignore")


def stops(heading="", a="", b="", load="demand", amount=4):
    rows = [
        f"id,x,y,{load},{heading}",
        "depot,0,0,0,",
        f"A,3,4,{amount},{a}",
        f"B,-3,4,{amount},{b}",
    ]
    return "\n".join(row.rstrip(",") if not heading else row for row in rows)


def vans(heading, ann, bob, capacity="capacity", size=10):
    return f"name,{capacity},{heading}\nAnn,{size},{ann}\nBob,{size},{bob}"


def priced(heading, ann, bob):
    """Ann costs 1 a km, and Bob 2."""
    return vans(f"cost per km,{heading}", f"1,{ann}", f"2,{bob}")


ONLY_BOB_COOLS = priced("refrigerated,hazmat", "no,no", "yes,yes")
EARLY = "id,x,y,demand,window\ndepot,0,0,0,07:00-17:00\nA,3,4,4,07:00-08:00"
LUNCH = {"capacity": 10, "max_day": "4h", "breaks": ["30min@12:00-13:00"]}
TIP = "id,x,y,type,demand,pickup\nYard,0,0,depot,0,0\nTip,30,0,depot,0,0\nA,10,0,,0,6\nB,20,0,,0,6"
# The stops, the vehicles, the options, and the cheapest plan's vehicles and cost.
SOLVED = {
    "a need of every stop": (stops("refrigerated", "yes", "yes"), ONLY_BOB_COOLS, {}, (1, 32)),
    "a barred vehicle": (stops("excluded vehicles", "Ann", "Ann"), ONLY_BOB_COOLS, {}, (1, 32)),
    "assigned vehicles": (stops("assigned to", "Bob", "Ann"), ONLY_BOB_COOLS, {}, (2, 30)),
    "a shared heading": (stops("hazmat", "yes", "yes"), ONLY_BOB_COOLS, {}, (1, 32)),
    "flags saved as 1.0": (stops("refrigerated", "1.0", "0.0"), ONLY_BOB_COOLS, {}, (2, 30)),
    "a flag of availability": (stops(), priced("is_available", 0, 1), {}, (1, 32)),
    "available in words": (stops(), priced("available", "no", "yes"), {}, (1, 32)),
    "the workshop": (stops(), priced("status", "maintenance", "available"), {}, (1, 32)),
    "a driver's hours": (stops(), vans("max driver hours", 0.2, 0.2), {}, (2, 20)),
    "assigned depots": (
        "id,x,y,demand\nNorth,0,0,0\nSouth,100,0,0\nA,3,4,4\nB,103,4,4",
        vans("assigned_depot", "North", "South"),
        {},
        (2, 20),
    ),
    "related orders": (
        "id,x,y,quantity,type,related order\ndepot,0,0,0,,\nA,10,0,4,pickup,B\nB,2,0,4,delivery,A",
        "name,capacity,returns\nAnn,10,no",
        {},
        (1, 18),
    ),
    "short clock times": (
        "nom,x,y,horaire début 1,horaire fin 1\ndepot,0,0,,\nA,3,4,8:0:0,8:1:0\nB,-3,4,8:0:0,8:1:0",
        None,
        {},
        (2, 20),
    ),
    "a gross weight": (
        stops(load="weight (kg)", amount=600),
        vans("gross weight (kg)", 3500, 3500, "capacity (kg)", 1000),
        {},
        (2, 20),
    ),
    "gallons": (
        stops(load="volume (gal)", amount=600),
        vans("note", "", "", "capacity (l)", 3000),
        {},
        (2, 20),
    ),
    "miles an hour": (
        "id,lat,lon,demand\ndepot,0,0,0\nA,0,0.36,1",
        "name,capacity,speed (mph),max hours\nAnn,10,50,1.25",
        {"speed": 50},
        (1, 80.06),
    ),
    "a shift's names": (
        stops(),
        "vehicle_id,capacity,vehicle_start,vehicle_end,startup_cost\nV1,10,08:00,16:00,15",
        {},
        (1, 31),
    ),
    "a name and a type": (
        stops("vehicle type", "Truck", "Van"),
        "vehicle_id,vehicle_type,capacity\nV1,Truck,10\nV2,Van,10",
        {},
        (2, 20),
    ),
    "homes": (stops(), "id,capacity,x,y\nAnn,10,3,3\nBob,10,-3,3", {}, (2, 4)),
    "a shipment on one row": (
        "order_id,pickup_x,pickup_y,dropoff_x,dropoff_y,weight\nJ1,10,0,2,0,4",
        None,
        {"capacity": 10, "depot": "0,0", "open_routes": True},
        (1, 18),
    ),
    "a pair by its id": (
        "order id,x,y,quantity,type\ndepot,0,0,0,\nJ,2,0,4,delivery\nJ,10,0,4,pickup",
        None,
        {"capacity": 10, "open_routes": True},
        (1, 18),
    ),
    "a priority in Spanish": (
        "id,x,y,demand,prioridad\ndepot,0,0,0,\nA,6,8,4,alta\nB,-3,4,4,baja",
        None,
        {"capacity": 4, "vehicles": 1, "partial": True},
        (1, 20),
    ),
    "destinations": (
        "address,dst_lat,dst_lng,is_depot\nYard,0,0,1\nShop,0,0.09,",
        None,
        {"speed": 30},
        (1, 20.02),
    ),
    "pickups alone": (
        stops(load="pickup (kg)", amount=600),
        "name,capacity (kg)\nAnn,1000\nBob,700",
        {},
        (2, 20),
    ),
    "orders that are done": (stops("status", "delivered", "open"), None, {"capacity": 9}, (1, 10)),
    "a currency": (stops(), vans("fuel_cost_per_km", "€0.50", "€2.00"), {}, (1, 8)),
    "a break that a short day skips": (EARLY, None, LUNCH | {"optional_breaks": True}, (1, 10)),
    "no pay for waiting to rest": (
        EARLY,
        "name,capacity,cost per hour,break\nAnn,10,60,30 min @ 12:00-13:00",
        {"optional_breaks": True},
        (1, 10),
    ),
    "ending empty": (
        TIP,
        "name,capacity,start,reload at\nAnn,12,Yard,Tip",
        {"end_empty": True},
        (1, 60),
    ),
}
ASKED = {
    "a last time": (
        stops("last delivery time", "00:06", "00:06"),
        None,
        {"capacity": 9},
        "last delivery time",
    ),
    "a flag beside amounts": (
        stops("pickup", 1, 0, "quantity", 6),
        None,
        {"capacity": 6},
        "is_pickup or pickup",
    ),
    "pallets against kilograms": (
        stops(load="pallets"),
        "name,max weight (kg)\nAnn,1000",
        {},
        "another measure",
    ),
    "an empty price": (stops(), vans("cost per km", 0.5, ""), {}, "its distance would be free"),
    "van 101": (
        stops(),
        "Number,Capacity\n101,5",
        {},
        "name or count: set --column vehicles.ROLE=Number",
    ),
    "addresses alone": (
        "id,address,demand\ndepot,1 Elm Lane,0\nA,2 Elm Lane,1",
        None,
        {"capacity": 9},
        "geocod",
    ),
    "a break after the work": (EARLY, None, LUNCH, "--optional-breaks"),
}


@pytest.fixture
def cheapest(read, saved):
    def solved(table, fleet, options):
        result = jaxvrp.solve(read(table, fleet=fleet and saved(fleet), **options))
        if not result.front:
            raise InputError(result.message)
        return result.points[-1]

    return solved


@pytest.mark.parametrize("name", SOLVED)
def test_an_export_is_solved_with_its_rules(name, cheapest):
    *given, point = SOLVED[name]
    assert cheapest(*given) == pytest.approx(point, abs=0.01)


@pytest.mark.parametrize("name", ASKED)
def test_what_only_the_user_knows_is_asked(name, cheapest):
    *given, words = ASKED[name]
    with pytest.raises(InputError, match=words):
        cheapest(*given)


def test_depots_and_places_may_have_tables_of_their_own(read, saved):
    instance = read(
        "order_id,customer_id,demand\n1,C2,4\n2,C1,3\n3,C2,1",
        places=saved("customer_id,x,y\nC1,3,4\nC2,103,4\nC3,9,9"),
        depots=saved("depot_id,x,y\nNorth,0,0\nSouth,100,0"),
        fleet=saved(vans("depot", "North", "South")),
    )
    assert instance.ids == ("North", "South", 1, 2, 3)
    assert jaxvrp.solve(instance).points[-1] == (2, 20)


def test_vehicles_without_a_start_leave_from_the_depot_that_is_named(read, saved):
    tables = {"depots": saved("id,x,y\nA,0,0\nB,9,9"), "fleet": saved("name,capacity\nVan,5")}
    instance = read("id,x,y,demand\n1,3,4,1", depot="B", **tables)
    assert instance.ids[instance.model.fleet[0].start] == "B"


def test_a_depot_may_have_the_id_of_a_stop(read, saved):
    tables = {"depots": saved("id,x,y\n1,0,0\n2,9,9"), "fleet": saved(vans("start", 2, 1))}
    instance = read("id,x,y,demand\n1,3,4,1", **tables)
    assert instance.ids == ("depot 1", 2, 1) and [k.start for k in instance.model.fleet] == [1, 0]


def test_a_type_of_stop_that_vehicles_list_is_asked_about(read, saved):
    table, fleet = stops("waste_type", "glass", "paper"), saved(vans("takes", "glass", "paper"))
    with pytest.raises(InputError, match="'takes' names types of stop"):
        read(table, fleet=fleet)
    assert jaxvrp.solve(read(table, fleet=fleet, columns={"vehicles.skills": "takes"})).points == [
        (2, 20)
    ]


STOPS = {
    "id": ["yard", "annex", "A", "B", "C"],
    "type": ["depot", "depot", "", "", ""],
    "x": [0, 9, 3, -3, 1],
    "y": [0, 9, 4, 4, 7],
    "demand": [0, 0, 4, 5, 2],
    "pickup": [0, 0, 0, 3, 2],
    "ready": ["07:00", "07:00", "08:00", "09:30", ""],
    "due": ["18:00", "18:00", "12:00", "15:00", "11:00"],
    "service": [0, 0, 10, 15, 5],
    "release": ["", "", "07:30", "", "08:00"],
    "skills": ["", "", "cold", "", ""],
    "excluded": ["", "", "", "Bob", ""],
    "priority": [0, 0, 3, 2, 7],
    "prize": [0, 0, 50, 0, 80],
    "late_cost": [0, 0, 2, 3, 0],
}
VEHICLES = {
    "name": ["Ann", "Bob"],
    "count": [2, 3],
    "capacity": [10, 12],
    "start": ["yard", "annex"],
    "ready": ["07:30", "08:00"],
    "due": ["16:00", "17:00"],
    "max_day": [400, 450],
    "max_distance": [90, 80],
    "max_stops": [4, 5],
    "fixed_cost": [20, 35],
    "distance_cost": [1.5, 2],
    "skills": ["cold", "lift"],
    "available": ["yes", "no"],
    "speed_factor": [0.8, 1.2],
    "reloads": [2, 3],
}


def as_text(columns, renamed=None):
    names = ["zorblax" if name == renamed else name for name in columns]
    return "\n".join(
        ",".join(map(str, row)) for row in [names, *zip(*columns.values(), strict=True)]
    )


def same(one, other):
    return (one.fingerprint(), one.ids) == (other.fingerprint(), other.ids)


@pytest.mark.parametrize(
    ("table", "role"),
    [("stops", role) for role in STOPS if role not in ("id", "type")]
    + [("vehicles", role) for role in VEHICLES if role != "name"],
)
def test_a_rule_under_an_unknown_heading_is_asked_about_and_a_mapping_settles_it(
    table, role, read, saved
):
    clean = read(as_text(STOPS), fleet=saved(as_text(VEHICLES)))
    text = as_text(STOPS, role if table == "stops" else None)
    fleet = saved(as_text(VEHICLES, role if table == "vehicles" else None))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            is_understood, words = same(read(text, fleet=fleet), clean), ""
        except InputError as error:
            is_understood, words = False, str(error)
    assert is_understood or "zorblax" in words + "".join(str(each.message) for each in said)
    assert same(read(text, fleet=fleet, columns={f"{table}.{role}": "zorblax"}), clean)
    assert same(read(text, fleet=fleet, columns=saved(f'[{table}]\nzorblax = "{role}"')), clean)


@pytest.mark.parametrize("name", SOLVED)
def test_a_saved_mapping_gives_the_same_instance(name, saved):
    table, fleet, options, _ = SOLVED[name]
    path, options = saved(table), options | {"fleet": fleet and saved(fleet)}
    mapping = saved(draft_of(path, Options(**options)).mapping.as_toml())
    assert same(jaxvrp.read(path, **options, columns=mapping), jaxvrp.read(path, **options))


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ('[stops]\nweight = "demand"', "unknown column 'weight'"),
        ('[stops]\ndemand = "demnd"', "unknown role 'demnd'"),
        ('[stops]\ndemand = { role = "demand", unit = "km" }', "unit of demand, 'km'"),
        ('[stops]\nid = { role = "id", unit = "kg" }', "id has no unit"),
        ('[vans]\nid = "name"', "unknown table 'vans'"),
        ('[vehicles]\nid = "name"', "give --fleet"),
        ("stops: demand", "is not a valid mapping file"),
    ],
)
def test_a_wrong_mapping_is_named(mapping, words, read, saved):
    with pytest.raises(InputError, match=words):
        read(stops(), capacity=9, columns=saved(mapping))
