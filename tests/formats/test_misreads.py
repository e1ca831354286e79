"""Ordinary tables that are easy to misread, each with its right meaning."""

import pickle
import tomllib

import pytest

import jaxvrp
from jaxvrp import InfeasibleError, InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import draft_of
from jaxvrp.problem import reasons
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.proofs.diagnosis import require_possible
from jaxvrp.problem.proofs.reach import obstacles

PLANE = "id,x,y,demand\ndepot,0,0,0\nA,3,4,2\nB,-3,4,5\n"


def with_column(heading, *cells, table=PLANE):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(table.split(), [heading, "", *cells], strict=True)
    )


def summary_of(instance):
    return " ".join(instance.legend.summary.split())


@pytest.mark.parametrize(
    ("heading", "cost"),
    [
        ("wage (per day)", "fixed_cost"),
        ("Wage (EUR/shift)", "fixed_cost"),
        ("vehicle cost (per km)", "distance_cost"),
        ("vehicle cost (per min)", "working_cost"),
    ],
)
def test_a_price_is_charged_for_what_its_heading_says(read, saved, heading, cost):
    van = read(PLANE, fleet=saved(f"name,capacity,{heading}\nvan,9,90\n")).model.fleet[0]
    names = "fixed_cost", "distance_cost", "working_cost"
    assert [name for name in names if getattr(van, name) == 90] == [cost]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("cost per 100 km", "100 km"),
        ("cost per km (pence)", "pence"),
        ("max distance (nm)", "nm"),
        ("speed (m/sec)", "m/sec"),
        ("speed (km/day)", "km/day"),
        ("speed (kt)", "kt"),
        ("wage (per week)", "per week"),
        ("wage (per stop)", "per stop"),
    ],
)
def test_a_unit_that_the_role_cannot_have_is_refused(read, saved, heading, unit):
    with pytest.raises(InputError, match=f"states the unit '{unit}'"):
        read(PLANE, fleet=saved(f"name,capacity,{heading}\nvan,9,90\n"))


def test_an_empty_price_of_distance_is_refused_beside_an_hourly_one(read, saved):
    fleet = saved("name,capacity,cost per km,cost per hour\nold,9,,25\nnew,9,0.4,25\n")
    with pytest.raises(InputError) as raised:
        read(PLANE, fleet=fleet)
    assert str(raised.value).startswith(f"{fleet}: the vehicles: line 2, column 'cost per km'")


def test_a_row_of_data_is_not_the_heading(read, saved):
    fleet = saved("JAAR,UITVOERING,INHOUD\n2017,Bestel,3\n2020,VAN (GROOT),8\n2022,Bus,6\n")
    instance = read(
        PLANE, fleet=fleet, ignore=["JAAR", "UITVOERING"], columns={"vehicles.capacity": "INHOUD"}
    )
    assert [van.capacity[0] for van in instance.model.fleet] == [3, 8, 6]


def test_an_id_names_the_vehicles_even_after_their_type(read, saved):
    fleet = saved("vehicle type,capacity,vehicle id\nluton,9,L1\nluton,9,L2\nvan,9,V1\n")
    instance = read(with_column("vehicle", "luton", "V1"), fleet=fleet)
    assert instance.model.allowed[1:] == (("L1", "L2"), ("V1",))


def test_shifts_as_timestamps_set_the_clock_of_stops_without_times(read, saved):
    fleet = saved(
        "name,capacity,shift start,shift end\n"
        "late,9,2026-05-05T01:00+02:00,2026-05-05T06:00+02:00\n"
        "early,9,2026-05-04T22:00+02:00,2026-05-05T04:00+02:00\n"
    )
    instance = read(PLANE, fleet=fleet, speed=30)
    assert [van.ready - instance.ready[0] for van in instance.model.fleet] == [25 * 60, 22 * 60]
    assert instance.legend.clock.show(instance.ready[0]) == "2026-05-04T00:00:00+02:00"


def test_windows_in_hours_of_the_day_get_a_warning(read):
    table = "id,lat,lon,demand,ready,due\nA,48.1,11.6,1,9,13\nB,48.2,11.5,1,10,17\n"
    options = {"depot": (48.1, 11.5), "capacity": 5, "speed": 30}
    with pytest.warns(UserWarning, match="--clock-times"):
        read(table, **options)
    assert read(table, clock_times=True, **options).due[1:].tolist() == [13 * 60, 17 * 60]


def test_pieces_are_not_collected_as_kilograms(read, saved):
    table = "id,x,y,Weight (kg),Return Pallets\ndepot,0,0,0,0\nA,3,4,250,3\n"
    with pytest.raises(InputError, match="'Return Pallets' is collected in another measure"):
        read(table, capacity=900)
    mapping = saved('[stops]\n"Return Pallets" = { role = "pickup", load = "pallets" }')
    fleet = saved("name,capacity (kg),max pallets\nvan,900,4\n")
    instance = read(table, fleet=fleet, columns=mapping)
    assert instance.model.pickup[1].tolist() == [0, 3]
    assert instance.model.fleet[0].capacity == (900, 4)


def test_the_summary_says_which_priority_is_first_and_a_mapping_reverses_it(read, saved):
    table = with_column("priority", 1, 3)
    usual = read(table, capacity=9, partial=True)
    assert "The highest 'priority' is served first" in summary_of(usual)
    mapping = saved('[stops]\npriority = { role = "priority", unit = "rank" }')
    ranked = read(table, capacity=9, partial=True, columns=mapping)
    assert "The lowest number in 'priority' is served first" in summary_of(ranked)
    assert (usual.model.priority.tolist(), ranked.model.priority.tolist()) == ([0, 1, 3], [0, 3, 1])


def test_unknown_priorities_are_one_question_which_a_map_settles(read, saved):
    table = with_column("priority", "Gold", "Bronze")
    with pytest.raises(InputError, match="'Gold', 'Bronze'") as raised:
        read(table, capacity=9, partial=True)
    assert "\n" not in str(raised.value)
    mapping = saved('[stops]\npriority = { role = "priority", values = { gold = 80, Bronze = 5 } }')
    instance = read(table, capacity=9, partial=True, columns=mapping)
    assert instance.model.priority.tolist() == [0, 80, 5]
    assert instance.legend.columns["priority"] == ["", "Gold", "Bronze"]


def test_unknown_statuses_are_listed_and_can_be_mapped(read, saved):
    table = with_column("status", "Picked", "Blocked")
    with pytest.warns(UserWarning, match="not known.*'Picked', 'Blocked'"):
        assert read(table, capacity=9).customers == 2
    entry = '[stops]\nstatus = { role = "status", values = { Picked = "open", Blocked = "%s" } }'
    with pytest.warns(UserWarning, match="left out line 4"):
        instance = read(table, capacity=9, columns=saved(entry % "cancelled"))
    assert instance.ids == ("depot", "A") and "Left out 1 of the rows" in summary_of(instance)
    with pytest.raises(InputError, match="status 'later'"):
        read(table, capacity=9, columns=saved(entry % "later"))


def test_types_can_be_mapped(read, saved):
    mapping = saved(
        '[stops]\nleg = { role = "type", values = { IN = "pickup", OUT = "delivery" } }'
    )
    model = read(with_column("leg", "IN", "OUT"), capacity=9, columns=mapping).model
    assert (model.pickup[:, 0].tolist(), model.delivery[:, 0].tolist()) == ([0, 2, 0], [0, 0, 5])


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("booked visit", "09:00-09:30", "seems to hold times"),
        ("comment", "09:00-09:30", "seems to hold times"),
        ("delay fee", "12", "seems to price lateness"),
        ("early penalty", "2", "earliness has no price"),
    ],
)
def test_a_column_is_asked_about_by_its_content(read, heading, cell, words):
    with pytest.raises(InputError, match=words):
        read(with_column(heading, cell, cell), capacity=9)


def test_a_name_may_begin_with_a_number_sign(read):
    table = (
        "id,x,y,demand\ndepot,0,0,0\n# 9 Noodles,1,1,1\n# Old Mill,2,2,1\nInn,3,3,1\nPub,4,4,1\n"
    )
    with pytest.warns(UserWarning, match="left out line 4"):
        assert read(table, capacity=9).ids == ("depot", "# 9 Noodles", "Inn", "Pub")


def test_orders_from_the_depot_are_deliveries(read, saved):
    places = saved("code,x,y\nDC,0,0\nS1,1,1\nS2,2,2\n")
    orders = "order,origin code,destination code,weight\nN1,DC,S1,3\nN2,%s,S2,4\n"
    instance = read(orders % "DC", places=places, depot="DC", capacity=9)
    assert instance.demand.tolist() == [0, 3, 4] and not instance.model.shipments
    mixed = read(orders % "S1", places=places, depot="DC", capacity=9)
    assert mixed.demand.tolist() == [0, 3, 0, 0] and mixed.model.shipments == ((2, 3, (4,)),)


def test_signed_loads_pair_rows_by_their_numbers(read):
    table = "id,x,y,demand\ndepot,0,0,0\nP1,1,1,4\nP2,2,1,6\nD2,2,3,-6\nD1,1,3,-4\n"
    assert read(table, capacity=9).model.shipments == ((1, 4, (4,)), (2, 3, (6,)))
    with pytest.raises(InputError, match="'-7' is negative"):
        read(table.replace("-4", "-5").replace("-6", "-7"), capacity=9)


def test_dotted_headings_give_coordinates(read):
    table = "id,point.lat,point.lon,demand\ndepot,48.1,11.5,0\nA,48.2,11.6,1\n"
    assert read(table, capacity=9, speed=30).coordinates[1].tolist() == [11.6, 48.2]


def test_each_commented_line_of_a_draft_can_be_taken_alone(saved):
    table = with_column("status", "Picked", "Blocked", table=with_column("Account", 31, 18))
    lines = draft_of(saved(table), Options(capacity=9)).mapping.as_toml().split("\n")
    offers = [at for at, line in enumerate(lines) if line.startswith('# "') and " = " in line]
    assert len(offers) > 4
    for at in offers:
        edited = "\n".join([*lines[:at], lines[at][2:], *lines[at + 1 :]])
        heading = lines[at].split('"')[1]
        assert heading in tomllib.loads(edited)["stops"]


def test_one_wrong_column_gives_one_message(read):
    table = "id,x,y,demand\ndepot,0,0,0\n" + "".join(f"S{n},1,{n},box {n}\n" for n in range(40))
    with pytest.raises(InputError, match=r"line 3.*likewise on lines 4, 5, 6, 7, 8 and 34 more\)$"):
        read(table, capacity=9)


def test_a_flag_of_the_vehicles_is_offered_for_a_need_that_none_meets(read, saved):
    fleet = saved("name,capacity,Freezer\nvan,9,Y\ncar,9,N\n")
    with pytest.warns(UserWarning, match='"Freezer" = { role = "skills", skill = "frozen" }'):
        read(with_column("Frozen", "Y", "N"), fleet=fleet)


def test_the_summary_names_the_ids_and_assumed_units(read, saved):
    table = "Order No,x,y,demand,service\ndepot,0,0,0,0\nA,3,4,2,5\n"
    fleet = saved("name,capacity,wage,max day (h)\nvan,9,20,8\n")
    summary = summary_of(read(table, fleet=fleet))
    assert "Delivered: 'kg'." in summary_of(read(PLANE.replace("demand", "kg"), capacity=9))
    assert "Ids from 'Order No'. Units assumed: 'service' in minutes, 'wage' per hour." in summary


def test_overtime_that_the_shift_rules_out_gets_a_warning(read, saved, recwarn):
    fleet = "name,capacity,shift,max day (h),max overtime (min)\nvan,9,07:00-%s,7,45\n"
    read(PLANE, fleet=saved(fleet % "14:30"))
    assert not recwarn
    with pytest.warns(UserWarning, match="can never work overtime"):
        read(PLANE, fleet=saved(fleet % "14:00"))


def test_too_little_room_on_the_allowed_vehicles_is_proven(read, saved):
    table, fleet = with_column("allowed", "bike", "bike"), "name,capacity\nbike,%d\ntruck,50\n"
    with pytest.raises(InfeasibleError, match=r"only bike may serve come to 7.* 6; allow reloads"):
        require_possible(read(table, fleet=saved(fleet % 6)))
    require_possible(read(table, fleet=saved(fleet % 7)))
    require_possible(read(table, fleet=saved(fleet % 6), reloads=1))


def test_a_job_that_leaves_no_time_for_the_break_names_the_break(read):
    table = "id,x,y,service,ready,due\ndepot,0,0,0,07:00,19:00\nA,9,0,400,07:00,08:00\n"
    instance = read(table, speed=60, breaks="30min@11:00-12:00", partial=True)
    assert obstacles(RouteEvaluator(instance))[1].reason == reasons.BREAK


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Street address\n5 High Road\n9 Low Road\n", "addresses but no coordinates"),
        ('{"model": {"shipments": [{"pickups": [{"arrivalLocation": {}}]}]}}', "Google.*convert"),
        ('{"vehicles": [{"start_address": {}}], "shipments": []}', "GraphHopper.*convert"),
        ('{"plan": {"jobs": []}, "fleet": {"vehicles": [{"typeId": "a"}]}}', "pragmatic.*convert"),
        (b"PAR1\x15\x04\x00", "Parquet.*CSV"),
        (pickle.dumps([1, 2]), "pickle.*CSV"),
    ],
)
def test_another_format_is_named(saved, content, words):
    with pytest.raises(InputError, match=words):
        jaxvrp.read(saved(content))


def test_a_word_among_ranks_is_asked_about(read, saved):
    mapping = saved('[stops]\npriority = { role = "priority", unit = "rank" }')
    with pytest.raises(InputError, match=r"'urgent'.*the lowest is served first") as raised:
        read(with_column("priority", 1, "urgent"), capacity=9, partial=True, columns=mapping)
    example = str(raised.value).partition("--columns: ")[2].partition(", or set")[0]
    settled = saved(f"[stops]\n{example}")
    instance = read(with_column("priority", 1, "urgent"), capacity=9, partial=True, columns=settled)
    assert instance.model.priority[1] > instance.model.priority[2]


def test_the_unit_of_a_load_is_converted_refused_or_said_to_be_assumed(read, saved):
    fleet = saved("name,payload (t)\nvan,9\n")

    def headed(heading):
        return read(PLANE.replace("demand", heading), fleet=fleet)

    assert headed("weight (gross kg)").capacity == 9000
    assert "Units assumed: 'weight' in t." in summary_of(headed("weight"))
    with pytest.raises(InputError, match="states the unit 'short tons'"):
        headed("weight (short tons)")


def test_ignore_overrides_the_file_of_a_mapping(read, saved):
    mapping = saved('[stops]\nstatus = "status"')
    table = with_column("status", "open", "cancelled")
    assert read(table, capacity=9, columns=mapping, ignore=["status"]).customers == 2


def test_depots_and_stops_need_one_kind_of_position(read, saved):
    with pytest.raises(InputError, match="of two kinds"):
        read("id,x,y,demand\nA,1,1,1\n", depots=saved("id,lat,lon\nD,5,5\n"), capacity=9)


def test_a_working_day_of_eight_minutes_is_suspected_to_be_hours(read):
    stops = "id,lat,lon,demand\ndepot,52,5,0\nA,52.1,5,1\nB,52.2,5,1\n"
    with pytest.raises(InputError, match=r"limited to 8 minutes\. For hours, write 8h"):
        jaxvrp.solve(read(stops, capacity=5, speed=30, max_day=8))
