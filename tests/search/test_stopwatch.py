import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from jaxvrp.search import stopwatch
from jaxvrp.search.stopwatch import Stopwatch


def test_an_import_counts_as_compilation_only_when_it_loads_something(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(0.01)\n")
    monkeypatch.syspath_prepend(tmp_path)
    first = Stopwatch()
    second = Stopwatch()
    first.preload("slow_to_load")
    second.preload("slow_to_load")
    del sys.modules["slow_to_load"]
    assert first.compile_seconds >= 0.01
    assert second.compile_seconds == 0


def test_the_clock_stops_only_for_what_the_search_waits_for(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    watch = Stopwatch()

    def compile_for(seconds):
        with watch.paused():
            now[0] += seconds

    with watch.setting_up():
        now[0] += 4
        compile_for(2)
    with ThreadPoolExecutor(1, initializer=stopwatch.mark_background_thread) as aside:
        aside.submit(compile_for, 30).result()
        now[0] += 1
        assert aside.submit(stopwatch.background_seconds).result() == 1
    assert (watch.seconds, watch.compile_seconds, watch.setup_seconds) == (31, 2, 4)
