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
INSTANCES = [SOLOMON, VRPLIB, CLEAN, PLANE.format("2024-07-22 09:00Z", ""), *SAVED.values()]
MATRICES = [
    "0,1,2\n3,0,4\n5,6,0\n",
    ";a;b;depot\na;0;1;2\nb;1,5;0;1\ndepot;1;1;0",
    '{"distances":[[0,1,2],[1,0,null],[1,1,0]]}',
]
PLANS = [
    "Route #1: 1 2\nCost 5\n",
    '{"front":[{"vehicles":1,"distance":5,"routes":[[1,2]]}],"stops":{"ids":[0,1,2]}}',
]


def as_bytes(sample):
    return sample.encode() if isinstance(sample, str) else sample


@st.composite
def damaged(draw, *samples):
    content = bytearray(as_bytes(draw(st.sampled_from(samples))))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 2, 5, 20, 999]))
        content[start:end] = draw(st.sampled_from(PIECES) | st.binary(max_size=3))
    return bytes(content)


def check_instance(folder, content, with_speed):
    (folder / "file").write_bytes(content)
    instance = jaxvrp.read(folder / "file", capacity=2000, speed=30 if with_speed else None)
    assert (instance.ready <= instance.due).all() and (instance.duration >= 0).all()


def check_matrix(folder, content):
    (folder / "stops").write_text(STOPS)
    (folder / "file").write_bytes(content)
    instance = jaxvrp.read(folder / "stops", capacity=9, distance_matrix=folder / "file")
    assert instance.distance.shape == (3, 3) and (instance.distance >= 0).all()


def check_plans(folder, content):
    """Check each plan in the content, and return their number."""
    (folder / "file").write_bytes(content)
    plans = read_plans(folder / "file", TINY)
    for plan in plans:
        assert jaxvrp.check(TINY, plan.routes).vehicles <= len(plan.routes)
    return len(plans)


@pytest.mark.parametrize("sample", INSTANCES, ids=range(len(INSTANCES)))
def test_an_undamaged_instance_is_read(tmp_path, sample):
    check_instance(tmp_path, as_bytes(sample), with_speed=sample not in (SOLOMON, VRPLIB))


def test_undamaged_matrices_and_plans_are_read(tmp_path):
    for sample in MATRICES:
        check_matrix(tmp_path, as_bytes(sample))
    for sample in PLANS:
        assert check_plans(tmp_path, as_bytes(sample)) == 1


@searching
@given(damaged(*INSTANCES), st.booleans())
def test_instances(tmp_path, content, with_speed):
    with suppress(jaxvrp.InputError):
        check_instance(tmp_path, content, with_speed)


@searching
@given(damaged(*MATRICES))
def test_matrices(tmp_path, content):
    with suppress(jaxvrp.InputError):
        check_matrix(tmp_path, content)


@searching
@given(damaged(*PLANS))
def test_plans(tmp_path, content):
    with suppress(jaxvrp.InputError):
        check_plans(tmp_path, content)
