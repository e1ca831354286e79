"""A program that was written against any release finds all its names, arguments and options."""

import json
from pathlib import Path

import pytest

import jaxvrp
from scripts.develop.public_surface import public_surface

RELEASES = sorted((Path(__file__).parent / "stored" / "surfaces").glob("*.json"))


def positional(parameters):
    return [name.rstrip("=") for name in parameters if not name.startswith("*")]


def broken_calls(old, new):
    """Yield the ways in which a call that suited the old parameters can fail with the new ones."""
    old_names, new_names = ({name.strip("*=") for name in names} for names in (old, new))
    takes_any_keyword = "*options=" in new
    if not takes_any_keyword:
        yield from (f"lacks {name}" for name in old_names - new_names)
    if positional(new)[: len(positional(old))] != positional(old):
        yield "has another order of arguments"
    required_before = {name.strip("*") for name in old if not name.endswith("=")}
    for name in new:
        if not name.endswith("=") and name.strip("*") not in required_before:
            yield f"requires {name}"


def test_three_releases_are_pinned():
    assert len(RELEASES) >= 3


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_surface_of_each_release_is_kept(release):
    today = public_surface()
    faults = []
    for name, old in json.loads(release.read_text()).items():
        if name not in today:
            faults.append(f"{name} is gone")
        elif name.startswith("jaxvrp "):
            faults += [f"{name} lacks {option}" for option in old if option not in today[name]]
        else:
            faults += [f"{name} {fault}" for fault in broken_calls(old, today[name])]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "new", [["a"], ["b=", "a"], ["a", "b"], ["a", "*b="], ["a", "b=", "*c"], ["x", "b="]]
)
def test_a_broken_call_is_noticed(new):
    assert list(broken_calls(["a", "b="], new))


def test_trades_day_says_which_front_an_instance_has():
    day = jaxvrp.Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=1)
    assert not day.trades_day
    assert day.with_options(False, trade="day").stops().trades_day
