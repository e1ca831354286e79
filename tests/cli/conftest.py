import signal
import sys
from pathlib import Path

import pytest

from jaxvrp.cli import main

TRADE_OFF = "3 9\n0 0 0 0 0 999 0\n1 10 0 1 10 10 0\n2 -10 0 1 30 30 0\n3 10 0 1 50 50 0\n"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Return a function that runs the CLI here, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", None)
    Path("tiny").write_text(TRADE_OFF)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["jaxvrp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)
