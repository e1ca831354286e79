"""Ctrl-C and SIGTERM, as one kind of interrupt."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Interrupts:
    """The first signal raises `KeyboardInterrupt`; later ones wait, so the result gets written.

    `heard` stays set even if compiled code swallows the exception, and no traceback is printed.
    """

    terminated = False  # SIGTERM asked the whole process to end, not just one search

    def __init__(self) -> None:
        self.heard = False
        self._raising = False

    @contextmanager
    def listening(self) -> Iterator["Interrupts"]:
        # A program's own handlers are left in charge, and only the main thread may set any.
        main = threading.current_thread() is threading.main_thread()
        handlers = {
            each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM) if main
        }
        usual = signal.default_int_handler, signal.SIG_DFL
        taken = {number: handler for number, handler in handlers.items() if handler in usual}
        for number in taken:
            signal.signal(number, self._hear)
        report = sys.unraisablehook

        def report_unless_ours(lost: Any) -> None:
            if not (self.heard and lost.exc_type is KeyboardInterrupt):
                report(lost)

        if taken:
            sys.unraisablehook = report_unless_ours
        try:
            yield self
        finally:
            if taken:
                sys.unraisablehook = report
            for number, handler in taken.items():
                signal.signal(number, handler)

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """A stretch that an interrupt ends early."""
        try:
            self._raising = True
            yield
        except KeyboardInterrupt:
            self.heard = True
        except Exception:
            # A compiler that is interrupted may report it as an error of its own.
            if not self.heard:
                raise
        finally:
            self._raising = False

    def _hear(self, number: int, frame: FrameType | None) -> None:
        first, self.heard = not self.heard, True
        Interrupts.terminated |= number == signal.SIGTERM
        if first and self._raising:
            raise KeyboardInterrupt


def exit_if_terminated() -> None:
    """The search that heard SIGTERM has returned its result. The next one ends the process."""
    if Interrupts.terminated:
        if sys.stderr is not None:
            print("jaxvrp: no search starts after SIGTERM; exiting.", file=sys.stderr)
        raise SystemExit(128 + signal.SIGTERM)
