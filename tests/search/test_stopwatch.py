import sys

from jaxvrp.search.stopwatch import Stopwatch


def test_an_import_counts_as_compilation_only_when_it_loads_something(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(0.01)\n")
    monkeypatch.syspath_prepend(tmp_path)
    first, second = Stopwatch(), Stopwatch()
    first.preload("slow_to_load")
    second.preload("slow_to_load")
    del sys.modules["slow_to_load"]
    assert first.compile_seconds >= 0.01
    assert second.compile_seconds == 0
