"""Notifications of when Numba loads or compiles a kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _CallbackListener(event.Listener):
    """Calls one function when an event starts, and another when it ends."""

    def __init__(self, started: Callable[[], None], ended: Callable[[], None]) -> None:
        self._started = started
        self._ended = ended

    def on_start(self, _: event.Event) -> None:
        self._started()

    def on_end(self, _: event.Event) -> None:
        self._ended()


@contextmanager
def watch_compiler(
    set_busy: Callable[[bool], None], on_cache_miss: Callable[[], None]
) -> Iterator[None]:
    """Report Numba's activity for as long as the context lasts.

    Args:
        set_busy: Called with True when Numba starts to load or compile, and with False when it
            stops. These calls can nest.
        on_cache_miss: Called whenever Numba starts to compile a function.
    """
    lock_listener = _CallbackListener(lambda: set_busy(True), lambda: set_busy(False))
    compile_listener = _CallbackListener(on_cache_miss, lambda: None)
    with (
        event.install_listener("numba:compiler_lock", lock_listener),
        event.install_listener("numba:compile", compile_listener),
    ):
        yield
