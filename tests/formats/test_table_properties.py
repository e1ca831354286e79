"""Properties of the table reader: units, ids, time zones and suggestions."""

import inspect
import re
import shlex
import warnings
from datetime import datetime, timedelta, timezone
from itertools import product

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats import fields
from jaxvrp.formats.columns import Column
from jaxvrp.formats.options import FLAGS
from jaxvrp.formats.table.vocabulary import FLEET_NAMES, NAMES
from scripts.generate import roles

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Each size is in the quantity's first unit. They are written out, not taken from the reader.
TIME = {"minutes": 1, "seconds": 1 / 60, "hours": 60, "ms": 1 / 60_000}
LENGTH = {
    "km": 1,
    "m": 1e-3,
    "mi": 1.609344,
    "ft": 3.048e-4,
    "cm": 1e-5,
    "yd": 9.144e-4,
    "nmi": 1.852,
}
MASS = {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125}
SPEED = {"km/h": 1, "mph": 1.609344}

# By table and role: the heading, the units, and the values in the first of these units.
DAY = {
    "stops": {
        "id": ("id", None, ["A", "B"]),
        "x": ("x", LENGTH, [3, -6]),
        "y": ("y", LENGTH, [4, 8]),
        "demand": ("weight", MASS, [4, 5]),
        "pickup": ("pickup weight", MASS, [1, 2]),
        "ready": ("ready", TIME, [30, 60]),
        "due": ("due", TIME, [300, 420]),
        "opens": ("opens", TIME, [45, 30]),
        "closes": ("closes", TIME, [360, 390]),
        "closed_from": ("closed from", TIME, [120, 150]),
        "closed_until": ("closed until", TIME, [180, 210]),
        "service": ("service", TIME, [6, 12]),
        "release": ("release", TIME, [15, 30]),
        "late_cost": ("late cost", TIME, [2, 3]),
        "max_late": ("max late", TIME, [30, 15]),
    },
    "vehicles": {
        "name": ("name", None, ["van"]),
        "capacity": ("capacity", MASS, [20]),
        "ready": ("shift start", TIME, [30]),
        "due": ("shift end", TIME, [600]),
        "max_day": ("max day", TIME, [480]),
        "max_overtime": ("max overtime", TIME, [60]),
        "max_driving": ("max driving", TIME, [240]),
        "max_distance": ("max distance", LENGTH, [90]),
        "distance_cost": ("distance cost", LENGTH, [0.5]),
        "driving_cost": ("driving cost", TIME, [0.25]),
        "working_cost": ("working cost", TIME, [0.5]),
        "overtime_cost": ("overtime cost", TIME, [0.75]),
        "speed": ("speed", SPEED, [45]),
        "break": ("break", TIME, [30]),
        "break_from": ("break from", TIME, [180]),
        "break_to": ("break to", TIME, [300]),
        "start_x": ("start x", LENGTH, [1]),
        "start_y": ("start y", LENGTH, [2]),
    },
    "depots": {
        "id": ("id", None, ["yard"]),
        "x": ("x", LENGTH, [0.5]),
        "y": ("y", LENGTH, [1.5]),
        "opens": ("opens", TIME, [15]),
        "closes": ("closes", TIME, [720]),
        "service": ("service", TIME, [9]),
    },
}
UNIT_CASES = [
    (table, role, unit)
    for table, columns in DAY.items()
    for role, (_, units, _) in columns.items()
    for unit in units or ()
]


def csv_of(columns):
    """Return the text of a CSV file, from each column's cells by heading."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def read_day(saved, changed=(None, None, None), in_mapping=False):
    """Read the day with one column in another unit, which its heading or a mapping states."""
    files = {}
    mapping = ""
    for table, fields_of_table in DAY.items():
        columns = {}
        for role, (heading, units, values) in fields_of_table.items():
            is_changed = (table, role) == changed[:2]
            unit = changed[2] if is_changed else next(iter(units or [""]))
            size = units.get(unit, 1) if units else 1
            if units:
                values = [v * size if role.endswith("_cost") else v / size for v in values]
                values = [np.format_float_positional(v, trim="-") for v in values]
            if is_changed and in_mapping:
                mapping = f'[{table}]\n"{heading}" = {{ role = "{role}", unit = "{unit}" }}\n'
            elif units:
                heading += f" (per {unit})" if role.endswith("_cost") else f" ({unit})"
            columns[heading] = values
        files[table] = saved(csv_of(columns))
    return jaxvrp.read(
        files["stops"],
        fleet=files["vehicles"],
        depots=files["depots"],
        columns=saved(mapping) if mapping else None,
        speed=30,
        distance_unit="km",
        time_unit="minutes",
    )


def figures_of(instance):
    """Return all that the day means. Loads are shares of the capacity, whatever their unit."""
    model = instance.model
    van = model.fleet[0]
    limits = van.ready, van.due, van.max_day, van.max_overtime, van.max_driving, van.max_distance
    costs = van.distance_cost, van.driving_cost, van.working_cost, van.overtime_cost
    return np.concatenate(
        [
            instance.distance.ravel(),
            instance.duration.ravel(),
            instance.service,
            np.ravel([model.delivery, model.pickup]) / van.capacity[0],
            [time for windows in model.windows for window in windows for time in window],
            [time for windows in model.hard_windows for window in windows for time in window],
            model.release,
            model.lateness.cost,
            [*limits, *costs, van.speed_factor, van.breaks[0].length, *van.breaks[0].windows[0]],
        ]
    )


@pytest.mark.parametrize("in_mapping", [False, True])
@pytest.mark.parametrize("changed", UNIT_CASES, ids="-".join)
def test_every_unit_gives_the_same_instance(saved, changed, in_mapping):
    table, role, unit = changed
    # These columns are merged with others, which are in the first unit.
    is_merged = role in ("x", "y", "start_x", "start_y", "opens", "closes")
    if is_merged and unit != next(iter(DAY[table][role][1])):
        with pytest.raises(InputError, match=f"is in {unit}.*in one unit"):
            read_day(saved, changed, in_mapping)
    else:
        found = read_day(saved, changed, in_mapping)
        assert figures_of(found) == pytest.approx(figures_of(read_day(saved)), rel=1e-9)


@pytest.mark.parametrize("in_mapping", [False, True])
@pytest.mark.parametrize(("table", "role"), sorted({case[:2] for case in UNIT_CASES}))
def test_a_unit_that_cannot_be_converted_is_refused_by_name(saved, table, role, in_mapping):
    wrong_measure = "km" if DAY[table][role][1] is MASS else "kg"
    unusable_units = ["m/s"] if role == "speed" else ["weeks", wrong_measure]
    for unit in unusable_units:
        with pytest.raises(InputError, match=f"'(per )?{unit}'"):
            read_day(saved, (table, role, unit), in_mapping)


def test_the_units_above_are_all_that_a_mapping_can_state():
    for table, role, _ in UNIT_CASES:
        volumes = {"l", "ml", "hl", "m3", "ft3", "gal", "impgal", "degrees"}
        assert set(Column(role).units) - volumes == DAY[table][role][1].keys()


ODD_IDS = ["0", "no", "1E5", "# 1", "1", "none", "007", "x"]


def day_with_ids(saved, orders, vans, depots, places, pair):
    """Read a day in which every id is used by another table, and return its meaning by row."""
    stops = {
        "id": orders,
        "place": [places[1], places[0], places[0], places[1]],
        "demand": [1, 2, 3, 3],
        "type": ["delivery", "delivery", "pickup", "delivery"],
        "shipment": ["", "", pair, pair],
        "vehicle": [vans[1], "", "", ""],
        "excluded vehicle": ["", vans[0], "", ""],
        "usual vehicle": ["", "", vans[0], vans[0]],
        "depot": ["", "", depots[1], ""],
    }
    fleet = {"id": vans, "capacity": [9, 8], "start": depots[::-1], "end": depots}
    instance = jaxvrp.read(
        saved(csv_of(stops)),
        fleet=saved(csv_of(fleet)),
        depots=saved(csv_of({"id": depots, "x": [0, 1], "y": [0, 1]})),
        places=saved(csv_of({"place": places, "x": [5, 7], "y": [5, 9]})),
        columns={"place": "place", "places.place": "place"},
        preference_cost=1,
    )
    model = instance.model
    assert list(map(str, instance.ids[2:])) == orders
    assert [van.name for van in model.fleet] == vans
    return (
        instance.distance.tolist(),
        model.fits.tolist(),
        model.shipments,
        [(van.start, van.end, van.capacity) for van in model.fleet],
        [[vans.index(name) for name in names] for names in model.preferences.vehicles],
    )


@pytest.mark.parametrize("first", range(len(ODD_IDS)))
@pytest.mark.parametrize("changed", ["orders", "vans", "depots", "places", "pair"])
def test_any_id_means_the_same_as_a_plain_one(saved, changed, first):
    plain = {
        "orders": ["A", "B", "C", "D"],
        "vans": ["Ford", "Fiat"],
        "depots": ["North", "South"],
        "places": ["Mill", "Quay"],
        "pair": "P",
    }
    rotated = ODD_IDS[first:] + ODD_IDS[:first]
    odd = plain | {changed: rotated[0] if changed == "pair" else rotated[: len(plain[changed])]}
    assert day_with_ids(saved, **odd) == day_with_ids(saved, **plain)


@pytest.mark.parametrize(
    ("zone", "other_zone"), [*product([None, 0, 2, -5.5], ["plain", "same"]), (2, 0), (-5.5, 9)]
)
def test_times_mean_the_same_in_any_zone(saved, zone, other_zone):
    def stamp(hour, shown_in):
        local = datetime(2026, 3, 2, hour)
        if zone is None or shown_in == "plain":
            return local.isoformat()
        shown = timezone(timedelta(hours=zone if shown_in == "same" else shown_in))
        return local.replace(tzinfo=timezone(timedelta(hours=zone))).astimezone(shown).isoformat()

    stops = {"id": ["depot", "A"], "x": [0, 1], "y": [0, 1], "demand": [0, 1]}
    stops |= {"ready": [stamp(6, "same"), stamp(9, "same")], "due": [stamp(20, "same")] * 2}
    stops |= {"release": ["", stamp(7, other_zone)]}
    hours = {"shift start": 8, "break from": 11, "break to": 13, "shift end": 17}
    fleet = {heading: [stamp(hour, other_zone)] for heading, hour in hours.items()}
    fleet |= {"name": ["van"], "capacity": [5], "break": [30]}
    instance = jaxvrp.read(saved(csv_of(stops)), fleet=saved(csv_of(fleet)), speed=30)
    van = instance.model.fleet[0]
    times = [instance.model.release[1], van.ready, *van.breaks[0].windows[0], van.due]
    assert [(time - instance.ready[0]) / 60 + 6 for time in times] == [7, 8, 11, 13, 17]


# By table: a heading that is not known, its value, and the role that it really has, if any.
UNCLEAR = {
    "stops": [
        ("dock earliest", "09:00", "ready"),
        ("promised deadline", "11:00", "due"),
        ("agreed period", "09:00-11:00", "window"),
        ("dock service (min)", 7, "service"),
        ("Servce", 7, "service"),
        ("early_penalty", 3, None),
        ("warehouse duration", 4, None),
        ("cutoff reminder sent at start", "08:00", None),
        ("Account", 17, None),
    ],
    "vehicles": [
        ("avail_start", "07:00", "ready"),
        ("avail_end", "15:00", "due"),
        ("velocidade_media_kmh", 45, "speed"),
        ("max_route_minutes", 200, "max_day"),
        ("max_route_km", 200, "max_distance"),
        ("per_minute_cost", 0.5, "working_cost"),
        ("fuel tank", 60, None),
        ("last wash", "06:00", None),
    ],
}


@pytest.mark.parametrize(
    ("table", "heading", "value", "role"),
    [(table, *case) for table, cases in UNCLEAR.items() for case in cases],
)
def test_a_single_suggestion_is_the_right_role(saved, table, heading, value, role):
    tables = {
        "stops": {"id": ["depot", "A"], "lat": [52, 52.1], "lon": [5, 5.1], "demand": [0, 1]},
        "vehicles": {"name": ["van"], "capacity": [5]},
    }
    tables[table][heading] = ["", value] if table == "stops" else [value]
    stops, fleet = (saved(csv_of(columns)) for columns in tables.values())
    with warnings.catch_warnings(), pytest.raises((InputError, UserWarning)) as raised:
        warnings.simplefilter("error")
        jaxvrp.read(stops, fleet=fleet, speed=30)
    suggested = re.findall(r"It looks like \w+: set --column (.*?), or", str(raised.value))
    prefix = "vehicles." if table == "vehicles" else ""
    assert [shlex.split(text)[0] for text in suggested] == (
        [f"{prefix}{role}={heading}"] if role else []
    )
    if role:
        assert jaxvrp.read(stops, fleet=fleet, speed=30, columns={prefix + role: heading}).customers


def test_the_registry_feeds_read_the_headings_and_the_manual():
    assert set(inspect.signature(jaxvrp.read).parameters) - {"source"} == FLAGS.keys()
    assert NAMES.keys() <= set(fields.ROLES["stops"])
    assert FLEET_NAMES.keys() <= set(fields.ROLES["vehicles"])
    page = roles.PAGE.read_text("utf-8")
    assert roles.with_updated_tables(page) == page
