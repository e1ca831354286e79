import ctypes
import signal
import sys

from jaxvrp.search.interrupts import Interrupts


def test_a_signal_inside_a_compiler_s_callback_is_heard_in_silence(monkeypatch):
    lost = []
    monkeypatch.setattr(sys, "unraisablehook", lost.append)
    with Interrupts().listening() as interrupts, interrupts.interruptible():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
        ctypes.CFUNCTYPE(None)(lambda: 1 / 0)()
    assert interrupts.has_signal
    assert [each.exc_type for each in lost] == [ZeroDivisionError]
