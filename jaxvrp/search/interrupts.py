"""Handling of Ctrl-C and SIGTERM, so that an interrupted search still returns its result."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Interrupts:
    """A handler that treats SIGINT and SIGTERM alike.

    The first signal raises `KeyboardInterrupt` if it arrives inside an `interruptible` block. A
    first signal outside an `interruptible` block is only noted, as is every later signal, so that
    the result can still be written.

    Attributes:
        has_signal: Whether a signal has arrived. It stays set even if compiled code swallows the
            `KeyboardInterrupt`.
        terminated: Whether the process has received SIGTERM, which asks the whole process to end
            and not just one search. All instances share this flag.
    """

    terminated = False

    def __init__(self) -> None:
        self.has_signal = False
        self._is_interruptible = False

    @contextmanager
    def listening(self) -> Iterator["Interrupts"]:
        """Handle the two signals during the block, unless the program has its own handlers."""
        old_handlers = _replaceable_handlers()
        old_hook = sys.unraisablehook

        # An exception in a callback from compiled code cannot propagate, so Python prints its
        # traceback instead. This hook keeps that quiet for the interrupt.
        def report_unless_interrupt(unraisable: Any) -> None:
            if not (self.has_signal and unraisable.exc_type is KeyboardInterrupt):
                old_hook(unraisable)

        for signal_number in old_handlers:
            signal.signal(signal_number, self._handle_signal)
        if old_handlers:
            sys.unraisablehook = report_unless_interrupt
        try:
            yield self
        finally:
            if old_handlers:
                sys.unraisablehook = old_hook
            for signal_number, handler in old_handlers.items():
                signal.signal(signal_number, handler)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let an interrupt end the block early. Execution then continues after the block."""
        try:
            self._is_interruptible = True
            yield
        except KeyboardInterrupt:
            self.has_signal = True
        except Exception:
            # A compiler that is interrupted may raise an error of its own instead.
            if not self.has_signal:
                raise
        finally:
            self._is_interruptible = False

    def _handle_signal(self, signal_number: int, frame: FrameType | None) -> None:
        is_first = not self.has_signal
        self.has_signal = True
        if signal_number == signal.SIGTERM:
            Interrupts.terminated = True
        if is_first and self._is_interruptible:
            raise KeyboardInterrupt


def exit_if_terminated() -> None:
    """Raise `SystemExit` if an earlier search received SIGTERM.

    The search that received the signal still returned its result. Exiting when the next search
    starts keeps a script that solves in a loop from carrying on.
    """
    if Interrupts.terminated:
        if sys.stderr is not None:
            print("jaxvrp: no search starts after SIGTERM; exiting.", file=sys.stderr)
        raise SystemExit(128 + signal.SIGTERM)  # the shell's status for an end by this signal


def _replaceable_handlers() -> dict[signal.Signals, Any]:
    """Return the current handler of each signal that a search may take over.

    Only the main thread may set handlers, and a program's own handlers stay in charge.
    """
    if threading.current_thread() is not threading.main_thread():
        return {}
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    defaults = signal.default_int_handler, signal.SIG_DFL
    return {number: handler for number, handler in handlers.items() if handler in defaults}
