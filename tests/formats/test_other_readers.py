"""Files that the formats' own programs read in a certain way, which jaxvrp must too."""

import io
from datetime import datetime, time

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

HEAD = "DIMENSION : 2\nCAPACITY : 10\n"
PLANE = f"{HEAD}NODE_COORD_SECTION\n1 0 0\n2 3 4\n"
DEMAND = "DEMAND_SECTION\n1 0\n2 6\n"


def test_linehauls_are_the_deliveries(read):
    text = f"TYPE : VRPB\n{PLANE}LINEHAUL_SECTION\n1 0\n2 6\nBACKHAUL_SECTION\n1 0\n2 0\n"
    assert read(text).demand.tolist() == [0, 6]


def test_a_depot_s_service_is_kept_with_a_warning(read):
    with pytest.warns(UserWarning, match="PyVRP ignores it"):
        assert read(f"{PLANE}{DEMAND}SERVICE_TIME_SECTION\n1 10\n2 1\n").service[0] == 10


def test_a_scale_leaves_degrees_alone(read):
    places = "NODE_COORD_SECTION\n1 38.24 20.42\n2 39.57 26.15\n"
    assert read(f"{HEAD}EDGE_WEIGHT_TYPE : GEO\nSCALE : 10\n{places}{DEMAND}").distance[0, 1] == 509


def test_a_workbook_from_a_mac_has_its_midnight_and_its_line_breaks(read):
    book = openpyxl.Workbook()
    content = io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["id", "x", "y", "demand", "ready", "due", "address"])
    for name, demand in ("depot", 0), ("A", 1):
        book.active.append(
            [name, demand, 0, demand, time(8), datetime(1904, 1, 2), "Mill_x000D_\nRd"]
        )
        book.active.cell(book.active.max_row, 6).number_format = "hh:mm"
    book.save(content)
    instance = read(content.getvalue(), capacity=9, speed=30)
    assert instance.due.tolist() == [1440, 1440]
    assert instance.legend.columns["address"][1] == "Mill\nRd"
