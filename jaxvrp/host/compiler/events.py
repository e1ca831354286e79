"""Notifications of when Numba loads or compiles a kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _CallbackListener(event.Listener):
    """Calls one function when an event starts, and another when it ends."""

    def __init__(self, on_start: Callable[[], None], on_end: Callable[[], None]) -> None:
        self._on_start = on_start
        self._on_end = on_end

    def on_start(self, _: event.Event) -> None:
        self._on_start()

    def on_end(self, _: event.Event) -> None:
        self._on_end()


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
    # Numba holds its compiler lock both to compile and to load from its cache.
    lock_listener = _CallbackListener(
        on_start=lambda: set_busy(True), on_end=lambda: set_busy(False)
    )
    compile_listener = _CallbackListener(on_start=on_cache_miss, on_end=lambda: None)
    with (
        event.install_listener("numba:compiler_lock", lock_listener),
        event.install_listener("numba:compile", compile_listener),
    ):
        yield
