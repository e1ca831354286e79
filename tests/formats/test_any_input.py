"""Any input gives an instance or an `InputError`. JAXVRP_FUZZ sets how many are tried."""

import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import jaxvrp
from jaxvrp.formats.plans import read_plans
from tests.formats.test_benchmark_formats import SOLOMON, TINY, VRPLIB
from tests.formats.test_tables import CLEAN, PLANE, SAVED, STOPS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
searching = settings(
    max_examples=int(os.environ.get("JAXVRP_FUZZ", 300)), suppress_health_check=list(HealthCheck)
)
PIECES = [
    *(
        word.encode()
        for word in [
            "inf",
            "-inf",
            "nan",
            "1e999",
            "-1",
            "0",
            "1,5",
            "1.000",
            "99:99",
            "24:00",
            "1e20",
            "null",
            "[]",
            "{}",
            "²",
            "٣",
            "#",
            "=",
        ]
    ),
    *[
        b"",
        b"\n",
        b'"',
        b",",
        b";",
        b"\t",
        b" ",
        b"\0",
        b"\xff",
        b":",
        b"9" * 5000,
        b"depot",
        b"EOF",
    ],
    *[b"9999-12-31 23:59-23:00", b"0001-01-01 00:00", b"31/31/31 1:00", b"EDGE_WEIGHT_SECTION\n"],
]


@st.composite
def damaged(draw, *samples):
    content = draw(st.sampled_from(samples))
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 2, 5, 20, 999]))
        content[start:end] = draw(st.sampled_from(PIECES) | st.binary(max_size=3))
    return bytes(content)


@searching
@given(
    damaged(SOLOMON, VRPLIB, CLEAN, PLANE.format("2024-07-22 09:00Z", ""), *SAVED.values()),
    st.booleans(),
)
def test_instances(tmp_path, content, with_speed):
    (tmp_path / "file").write_bytes(content)
    with suppress(jaxvrp.InputError):
        instance = jaxvrp.read(tmp_path / "file", capacity=2000, speed=30 if with_speed else None)
        assert (instance.ready <= instance.due).all() and (instance.duration >= 0).all()


@searching
@given(
    damaged(
        "0,1,2\n3,0,4\n5,6,0\n",
        ";a;b;depot\na;0;1;2\nb;1,5;0;1\ndepot;1;1;0",
        '{"distances":[[0,1,2],[1,0,null],[1,1,0]]}',
    )
)
def test_matrices(tmp_path, content):
    (tmp_path / "stops").write_text(STOPS)
    (tmp_path / "file").write_bytes(content)
    with suppress(jaxvrp.InputError):
        instance = jaxvrp.read(tmp_path / "stops", capacity=9, distance_matrix=tmp_path / "file")
        assert instance.distance.shape == (3, 3) and (instance.distance >= 0).all()


@searching
@given(
    damaged(
        "Route #1: 1 2\nCost 5\n",
        '{"front":[{"vehicles":1,"distance":5,"routes":[[1,2]]}],"stops":{"ids":[0,1,2]}}',
    )
)
def test_plans(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    with suppress(jaxvrp.InputError):
        for plan in read_plans(tmp_path / "file", TINY):
            assert jaxvrp.check(TINY, plan.routes).vehicles <= len(plan.routes)
