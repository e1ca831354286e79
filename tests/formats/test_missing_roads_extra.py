"""The advice for a Python that is too old for the extra `roads`."""

import sys

import pytest

from jaxvrp.errors import InputError
from jaxvrp.formats.road_map import bindings


def test_a_newer_python_is_told_to_install_from_a_clone(monkeypatch):
    monkeypatch.setitem(sys.modules, "osrm", None)
    monkeypatch.setattr(bindings, "OLDEST_PYTHON", (99, 0))
    with pytest.raises(InputError, match=r"pip install '\.\[roads\]' .* in a clone") as caught:
        bindings.import_bindings()
    assert "jaxvrp[roads]" not in str(caught.value)
