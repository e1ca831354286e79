import io
import itertools
import signal

import pandas
import pytest

import jaxvrp
from jaxvrp.search.interrupts import Interrupts
from tests.clock import tick_when_read


@pytest.fixture
def steady_clock(monkeypatch):
    tick_when_read(monkeypatch.setattr)


@pytest.fixture
def saved(tmp_path):
    """Return a function that saves content under a name that says nothing of its format."""
    numbers = itertools.count()

    def save(content):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: jaxvrp.read(saved(content), **options)


@pytest.fixture(scope="session")
def hostile():
    """Return a result with a map and a clock, whose texts look like formulas and scripts."""
    table = (
        "id,lat,lon,demand,ready,due,service,<i>note</i>\n"
        "depot,52,5,0,08:00,18:00,0,\n"
        "=SUM(A1),52,5.1,1,09:00,09:00,5,</script><script>document.title='run'</script>\n"
        "<b>[red]$x^$,52,4.9,2,10:00,10:00,5,@cmd\n"
        "esc\x1b[2J,52,5.1,3,11:00,11:00,5,Café\n"
    )
    instance = jaxvrp.read(pandas.read_csv(io.StringIO(table)), capacity=9, speed=30)
    vars(instance)["name"] = "<u>$x^$ van</u>"
    return jaxvrp.solve(instance)


@pytest.fixture(autouse=True)
def not_terminated(monkeypatch):
    """Keep one test's SIGTERM from ending the searches of the next test."""
    monkeypatch.setattr(Interrupts, "terminated", False)


@pytest.fixture(scope="session", autouse=True)
def hears_ctrl_c():
    """Let the tests raise SIGINT, which a shell's background jobs ignore by default."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
